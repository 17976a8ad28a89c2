"""Makes MiniStack evaluate dynamodb:LeadingKeys. Without it, every key prefix in the template would pass untested."""

import json

from ministack.core import iam_actions, iam_evaluator

TOUCHED = "shipwatch:touched"
ACTIONS = {"ConditionCheck": "ConditionCheckItem", "Delete": "DeleteItem", "Put": "PutItem", "Update": "UpdateItem"}

# The table, the action within a transaction (or None), and the partition key.
Touch = tuple[str, str | None, str]

describe_request, enforce = iam_actions.dynamodb_service_context, iam_evaluator.enforce


def partition_key(operation: dict) -> str | None:
    item = operation.get("Key") or operation.get("Item") or {}
    return (item.get("pk") or operation.get("ExpressionAttributeValues", {}).get(":pk", {})).get("S")


def touched(request: dict) -> list[Touch]:
    found: list[tuple[str | None, str | None, dict]] = [(request.get("TableName"), None, request)]
    for write in request.get("TransactItems", []):
        found += [(one["TableName"], f"dynamodb:{ACTIONS[kind]}", one) for kind, one in write.items()]
    for table, batch in request.get("RequestItems", {}).items():
        if isinstance(batch, dict):
            found += [(table, None, {"Key": key}) for key in batch["Keys"]]
        else:
            found += [(table, None, one) for write in batch for one in write.values()]
    return [(table, action, key) for table, action, one in found if table and (key := partition_key(one))]


def describe_with_keys(body: bytes) -> dict:
    return describe_request(body) | {TOUCHED: touched(json.loads(body or "{}"))}


def enforce_with_keys(access_key: str, action: str, *args: object, **options: object) -> object:
    context = options.get("service_context")
    if not isinstance(context, dict) or TOUCHED not in context:
        return enforce(access_key, action, *args, **options)
    table = str(options.get("resource_arn")).partition(":table/")[2].split("/")[0]
    # IAM's `*` stands for any characters. MiniStack's stops at a line break.
    keys = [key.replace("\n", " ") for name, within, key in context[TOUCHED] if name == table and within in (None, action)]
    # A transaction's items are authorized one by one, and a batch's all together.
    for group in [[key] for key in keys] if "dynamodb:EnclosingOperation" in context else [keys]:
        options["service_context"] = context | {"dynamodb:LeadingKeys": group}
        if denied := enforce(access_key, action, *args, **options):
            return denied
    return None


def install() -> None:
    iam_actions.dynamodb_service_context = describe_with_keys
    iam_evaluator.enforce = enforce_with_keys
