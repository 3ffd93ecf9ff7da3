"""Tools, thoughts and structured output with the official client: openai_agent.py BASE_URL API_KEY.

The server's model recites a thought, a sentence and two calls; see Reciter.java.
"""

import datetime
import json
import sys
from typing import Any, Literal

import openai
import pydantic
from openai_client import connect

ASK: list[Any] = [{"role": "user", "content": "Weather?"}]
ARGUMENTS = {"city": 'São "P"\n1', "days": 3, "exact": True, "tags": ["a"]}


class Weather(pydantic.BaseModel):
    city: str
    days: int
    exact: bool
    tags: list[str]


class Now(pydantic.BaseModel):
    pass


class Place(pydantic.BaseModel):
    kind: Literal["town", "port"]
    size: int = pydantic.Field(ge=10, le=500)
    inside: "Place | None"


class Report(pydantic.BaseModel):
    day: datetime.date
    places: list[Place] = pydantic.Field(min_length=2)


TOOLS = [
    openai.pydantic_function_tool(Weather, name="weather"),
    openai.pydantic_function_tool(Now, name="now"),
]


def check_tool_loop(client: openai.OpenAI, model: str) -> None:
    whole = client.chat.completions.parse(model=model, messages=ASK, tools=TOOLS).choices[0]
    with client.chat.completions.stream(model=model, messages=ASK, tools=TOOLS) as stream:
        streamed = stream.get_final_completion().choices[0]
    for choice in (whole, streamed):
        assert choice.finish_reason == "tool_calls"
        assert choice.message.content == "Let me look."
        assert choice.message.to_dict()["reasoning_content"] == "They ask. STOP here?"
        first, second = choice.message.tool_calls or []
        assert (first.function.name, second.function.name) == ("weather", "now")
        assert json.loads(first.function.arguments) == ARGUMENTS
        assert first.id != second.id
        results = [{"role": "tool", "tool_call_id": c.id, "content": "21"} for c in (first, second)]
        history: list[Any] = [*ASK, choice.message, *results]
        usage = client.chat.completions.create(model=model, messages=history, tools=TOOLS).usage
        assert usage is not None and usage.prompt_tokens_details is not None
        assert usage.prompt_tokens_details.cached_tokens


def check_structured_output(client: openai.OpenAI, model: str) -> None:
    closing = {str(ord("n")): 9}  # null, so that places do not nest for ever
    reply = client.chat.completions.parse(
        model=model, messages=ASK, response_format=Report, temperature=0, logit_bias=closing
    )
    report = reply.choices[0].message.parsed
    assert report is not None and len(report.places) >= 2


def main() -> None:
    client = connect(sys.argv[1], sys.argv[2])
    (model,) = client.models.list().data
    check_tool_loop(client, model.id)
    check_structured_output(client, model.id)


if __name__ == "__main__":
    main()
