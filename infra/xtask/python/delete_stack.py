"""Deletes a stack from the emulator that the environment names, emptying its buckets first."""
import sys

import boto3

stack = boto3.resource("cloudformation").Stack(sys.argv[1])
for resource in stack.resource_summaries.all():
    if resource.resource_type == "AWS::S3::Bucket" and resource.resource_status.endswith("E_COMPLETE"):
        boto3.resource("s3").Bucket(resource.physical_resource_id).object_versions.delete()
stack.delete()
stack.meta.client.get_waiter("stack_delete_complete").wait(StackName=stack.name, WaiterConfig={"Delay": 1})
