"""Writes what transformers makes of chats with tools and thoughts, for ToolTemplateTest.

By default it renders the templates beside the fixture. With --templates and --out it renders
others; point TREEWY_TOOL_REFERENCE at that folder to run the same test on them.
"""

import argparse
import json
from pathlib import Path
from typing import Any

from jinja2 import TemplateError
from transformers.utils.chat_template_utils import render_jinja_template

FIXTURE = Path(__file__).parents[1] / "fixtures" / "text" / "tools"

PROPERTIES = {
    "city": {"type": "string", "description": "Zürich, 東京 or <b>\"Rome\"</b> & 'so'\n\ton\x01"},
    "days": {"type": ["integer", "null"], "default": None, "maximum": 10**20},
    "items": {"type": "array", "items": {"enum": [0.5, 1e-7, 2.0, 1e21, True, "false"]}},
    "options": {"type": "object", "properties": {}, "required": [], "additionalProperties": False},
}
WEATHER = {
    "name": "weather",
    "description": " {{ 7 * 7 }} <|im_end|> ",
    "parameters": {"type": "object", "properties": PROPERTIES, "required": ["city"]},
}
TOOLS = [{"type": "function", "function": tool} for tool in (WEATHER, {"name": "now"})]
ARGUMENTS = {
    "city": "São\nPaulo ",
    "days": 3,
    "exact": True,
    "lazy": False,
    "unit": None,
    "scale": 0.00001,
    "word": "false",
    "empty": "",
    "items": [1.5, None, "a\\b", {"k": []}],
    "options": {"é": {}, "0": 0},
}


def turn(role: str, content: str, **fields: Any) -> dict[str, Any]:
    return {"role": role, "content": content, **fields}


def call(name: str, arguments: dict[str, Any]) -> dict[str, Any]:
    return {"id": "c1", "type": "function", "function": {"name": name, "arguments": arguments}}


ASK = [turn("system", "Be brief."), turn("user", "Weather?")]
CALLS = [call("weather", ARGUMENTS), call("now", {})]
RESULTS = [turn("tool", '{"c": 21}', tool_call_id="c1"), turn("tool", "12", tool_call_id="c2")]
THOUGHT = turn("assistant", "Warm.", reasoning_content="\nIt said 21.\n")
CHATS: list[tuple[list[dict[str, Any]], dict[str, Any]]] = [
    (ASK, {"tools": TOOLS}),
    (ASK[1:], {"tools": TOOLS[1:], "enable_thinking": False}),
    ([*ASK, turn("assistant", "", tool_calls=CALLS), *RESULTS], {"tools": TOOLS[1:]}),
    ([*ASK, turn("assistant", "So.", tool_calls=CALLS[1:], reasoning_content="Hm"), *RESULTS], {}),
    ([*ASK, THOUGHT, ASK[1], THOUGHT, ASK[1]], {"enable_thinking": True}),
    ([*ASK, THOUGHT, ASK[1], THOUGHT, ASK[1]], {"preserve_thinking": True}),
    ([*ASK, turn("assistant", "It is ")], {"continue_final_message": True}),
    ([*ASK, THOUGHT], {"continue_final_message": True}),
    ([*ASK, THOUGHT], {"add_generation_prompt": False}),
    ([ASK[0], *ASK], {}),
]


def case(template: Path, messages: list[dict[str, Any]], variables: dict[str, Any]) -> str:
    arguments = {"add_generation_prompt": "continue_final_message" not in variables, **variables}
    result: dict[str, Any] = {"template": template.name, "messages": messages, **arguments}
    try:
        texts, _ = render_jinja_template(
            [messages], chat_template=template.read_text(), **arguments
        )
        result["text"] = texts[0]
    except TemplateError as error:
        result["error"] = str(error)
    return json.dumps(result, separators=(",", ":"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=FIXTURE)
    parser.add_argument("--templates", type=Path, nargs="+", default=FIXTURE.glob("*.jinja"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    cases = []
    for template in sorted(options.templates):
        (options.out / template.name).write_bytes(template.read_bytes())
        cases += [case(template, messages, variables) for messages, variables in CHATS]
    (options.out / "cases.json").write_text("[\n" + ",\n".join(cases) + "\n]\n")


if __name__ == "__main__":
    main()
