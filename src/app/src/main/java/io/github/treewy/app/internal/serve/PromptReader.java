package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.Prompt;
import java.util.ArrayList;
import java.util.List;

/** Reads a completion's {@code prompt}. */
final class PromptReader {
    private PromptReader() {}

    /** A string, a list of token ids, or a list of either. */
    static List<Prompt> prompts(Parameters body) {
        JsonNode value = body.get("prompt");
        boolean several = value.isArray() && !value.isEmpty() && !value.get(0).isNumber();
        List<Prompt> prompts = new ArrayList<>();
        for (JsonNode prompt : several ? value : List.of(value)) {
            if (prompt.isTextual()) {
                prompts.add(Prompt.text(prompt.textValue()));
            } else if (prompt.isArray() && prompt.valueStream().allMatch(JsonNode::isInt)) {
                prompts.add(new Prompt.Tokens(
                        prompt.valueStream().map(JsonNode::intValue).toList()));
            } else {
                throw body.invalid("prompt", "a string, a list of token ids, or a list of either");
            }
        }
        return prompts;
    }
}
