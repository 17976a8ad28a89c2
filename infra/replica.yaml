AWSTemplateFormatVersion: "2010-09-09"
Description: One more region's copy of Shipwatch's artifacts. Deploy it there, and give its bucket to the main stack.

Conditions:
  # An emulator speaks plain HTTP. No real account has this id.
  OnAws: !Not [!Equals [!Ref AWS::AccountId, "000000000000"]]

Resources:
  ReplicaBucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration: [{ ServerSideEncryptionByDefault: { SSEAlgorithm: AES256 } }]
      OwnershipControls: { Rules: [{ ObjectOwnership: BucketOwnerEnforced }] }
      PublicAccessBlockConfiguration:
        { BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true }
      LifecycleConfiguration:
        Rules: [{ Status: Enabled, AbortIncompleteMultipartUpload: { DaysAfterInitiation: 1 } }]

  ReplicaBucketPolicy:
    Type: AWS::S3::BucketPolicy
    Condition: OnAws
    Properties:
      Bucket: !Ref ReplicaBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt ReplicaBucket.Arn, !Sub "${ReplicaBucket.Arn}/*"]
            Condition: { Bool: { "aws:SecureTransport": "false" } }

Outputs:
  BucketName:
    Description: For the main stack's ReplicaBuckets parameter.
    Value: !Ref ReplicaBucket
