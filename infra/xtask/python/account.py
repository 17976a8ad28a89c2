"""The two calls that `deploy` makes besides SAM's, with the same credentials. It prints the answer as JSON."""

import json
import sys

import boto3
from botocore.exceptions import BotoCoreError, ClientError


def describe(region: str, name: str) -> dict | None:
    try:
        (stack,) = boto3.client("cloudformation", region_name=region).describe_stacks(StackName=name)["Stacks"]
    except ClientError as error:
        if "does not exist" in str(error):
            return None
        raise
    return {
        "parameters": {one["ParameterKey"]: one["ParameterValue"] for one in stack.get("Parameters", [])},
        "outputs": {one["OutputKey"]: one["OutputValue"] for one in stack.get("Outputs", [])},
    }


def invoke(region: str, name: str, payload: str) -> dict:
    reply = boto3.client("lambda", region_name=region).invoke(FunctionName=name, Payload=payload)
    answer = json.load(reply["Payload"])
    if "FunctionError" in reply:
        sys.exit(f"{name} failed: {answer}")
    return answer


try:
    _, command, *arguments = sys.argv
    print(json.dumps(describe(*arguments) if command == "describe" else invoke(*arguments)))
except (BotoCoreError, ClientError) as error:
    sys.exit(str(error))
