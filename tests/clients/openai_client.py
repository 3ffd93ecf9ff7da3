"""Drives a running `treewy serve` with the official client: openai_client.py BASE_URL API_KEY."""

import math
import sys
from collections.abc import Callable

import openai
from openai.types.chat import ChatCompletionMessageParam

GREETING: list[ChatCompletionMessageParam] = [{"role": "user", "content": "Good morrow"}]


def connect(url: str, key: str) -> openai.OpenAI:
    """A client that ignores proxy settings and checks each reply against OpenAI's schema."""
    return openai.OpenAI(
        base_url=url,
        api_key=key,
        max_retries=0,
        timeout=60,
        http_client=openai.DefaultHttpxClient(trust_env=False),
        _strict_response_validation=True,
    )


def check_completions(client: openai.OpenAI, model: str) -> None:
    whole = client.completions.create(model=model, prompt="ROMEO:", max_tokens=24, temperature=0)
    text = whole.choices[0].text
    assert whole.usage is not None
    assert whole.usage.completion_tokens == 24

    stop = text[12:16]
    stopped = client.completions.create(
        model=model, prompt="ROMEO:", max_tokens=24, temperature=0, stop=stop
    )
    assert stopped.choices[0].text == text[: text.index(stop)]
    assert stopped.choices[0].finish_reason == "stop"

    # The package's one type for replies and chunks does not allow a chunk's null finish_reason.
    lenient = client.copy(_extra_kwargs={"_strict_response_validation": False})
    chunks = list(
        lenient.completions.create(
            model=model, prompt="ROMEO:", max_tokens=24, temperature=0, stream=True
        )
    )
    assert "".join(chunk.choices[0].text for chunk in chunks) == text
    assert chunks[-1].choices[0].finish_reason == "length"


def check_chat(client: openai.OpenAI, model: str) -> None:
    whole = client.chat.completions.create(
        model=model, messages=GREETING, max_completion_tokens=12, seed=3
    )
    assert whole.choices[0].message.content
    with client.chat.completions.stream(
        model=model,
        messages=GREETING,
        max_completion_tokens=12,
        seed=3,
        stream_options={"include_usage": True},
    ) as stream:
        chunks = [event.chunk for event in stream if event.type == "chunk"]
    text = "".join(choice.delta.content or "" for chunk in chunks for choice in chunk.choices)
    assert text == whole.choices[0].message.content
    assert chunks[-1].usage is not None
    assert whole.usage is not None
    assert chunks[-1].usage.total_tokens == whole.usage.total_tokens


def check_scoring(client: openai.OpenAI, model: str) -> None:
    """A continuation is scored as lm-evaluation-harness does it, and must be found greedy."""
    context = [49, 46, 44, 36, 46, 25]
    drawn = client.completions.create(
        model=model,
        prompt=context,
        max_tokens=6,
        temperature=0,
        logprobs=1,
        extra_body={"return_token_ids": True},
    ).choices[0]
    assert drawn.logprobs is not None and drawn.logprobs.token_logprobs is not None
    # The package's types do not allow the null that the first token has, at OpenAI too.
    lenient = client.copy(_extra_kwargs={"_strict_response_validation": False})
    ids = context + (drawn.model_extra or {})["token_ids"]
    echoed = lenient.completions.create(
        model=model, prompt=[ids], max_tokens=1, temperature=0, logprobs=1, seed=1234, echo=True
    ).choices[0]
    scores = echoed.logprobs
    assert scores is not None and scores.token_logprobs and scores.top_logprobs
    assert drawn.text in echoed.text and "".join(scores.tokens or []) == echoed.text
    assert math.isclose(
        sum(scores.token_logprobs[-7:-1]), sum(drawn.logprobs.token_logprobs), abs_tol=1e-3
    )
    assert scores.token_logprobs[-7:-1] == [max(top.values()) for top in scores.top_logprobs[-7:-1]]


def check_choices(client: openai.OpenAI, model: str) -> None:
    choices = client.chat.completions.create(
        model=model, messages=GREETING, max_tokens=8, seed=5, n=3, logprobs=True, top_logprobs=2
    ).choices
    assert len({choice.message.content for choice in choices}) == 3
    for choice in choices:
        assert choice.logprobs is not None and choice.logprobs.content is not None
        assert "".join(each.token for each in choice.logprobs.content) == choice.message.content
        assert all(len(each.top_logprobs) == 2 for each in choice.logprobs.content)


def refusal(call: Callable[[], object]) -> tuple[int, str | None, str | None]:
    try:
        call()
    except openai.APIStatusError as error:
        return error.status_code, error.code, error.param
    raise AssertionError("the server did not refuse")


def check_errors(client: openai.OpenAI, model: str) -> None:
    chat = client.chat.completions.create
    assert refusal(lambda: chat(model=model, messages=GREETING, n=500)) == (
        400,
        "invalid_value",
        "n",
    )
    assert refusal(lambda: chat(model="other", messages=GREETING)) == (
        404,
        "model_not_found",
        "model",
    )
    assert refusal(client.copy(api_key="wrong").models.list) == (401, "invalid_api_key", None)
    huge = "a" * (16 << 20)
    assert refusal(lambda: client.completions.create(model=model, prompt=huge)) == (
        413,
        "request_too_large",
        None,
    )


def main() -> None:
    client = connect(sys.argv[1], sys.argv[2])
    (model,) = client.models.list().data
    assert client.models.retrieve(model.id) == model
    check_completions(client, model.id)
    check_chat(client, model.id)
    check_scoring(client, model.id)
    check_choices(client, model.id)
    check_errors(client, model.id)


if __name__ == "__main__":
    main()
