# LocalStack as the store behind `cargo xtask watch --endpoint` and `cargo xtask test --endpoint`.
# The functions run on the host, so the container needs no Docker socket.
name: shipwatch

services:
  localstack:
    image: localstack/localstack:4.14.0
    ports:
      - 127.0.0.1:4566:4566
    environment:
      SERVICES: cloudformation,dynamodb,iam,s3,sqs,sts
      LOCALSTACK_HOST: localhost:4566
      SQS_ENDPOINT_STRATEGY: path
      S3_SKIP_SIGNATURE_VALIDATION: "0"
      DISABLE_EVENTS: "1"
      DNS_ADDRESS: "0"
      SKIP_SSL_CERT_DOWNLOAD: "1"
