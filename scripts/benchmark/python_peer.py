"""The floor's handler as a team would write it in Python."""

import json
import os
from typing import Any

import boto3
from aws_lambda_powertools.event_handler import APIGatewayRestResolver

app = APIGatewayRestResolver()
table = boto3.resource("dynamodb").Table(os.environ["PORTICO_DATA_TABLE"])


def get_product(product_id: str) -> Any:
    del product_id
    return json.loads(table.get_item(Key={"pk": os.environ["ITEM_KEY"], "sk": "r"}, ConsistentRead=True)["Item"]["d"])


app.get("/rest/v1/orders/entities/Product/<product_id>")(get_product)


def handler(event: dict[str, Any], context: Any) -> Any:
    return app.resolve(event, context)
