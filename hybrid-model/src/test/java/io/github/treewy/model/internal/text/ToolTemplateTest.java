package io.github.treewy.model.internal.text;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.fasterxml.jackson.core.type.TypeReference;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.model.internal.Fixtures;
import io.github.treewy.model.internal.text.ChatTemplate.Conversation;
import io.github.treewy.model.internal.text.ChatTemplate.Message;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Tools, thoughts and continued messages, against a folder from make_tool_fixtures.py. */
class ToolTemplateTest {
    private static final String VARIABLE = "TREEWY_TOOL_REFERENCE";
    private static final BpeTokenizer TOKENIZER = TextReference.OWN.fromJson();

    private static ChatTemplate template(Path file) throws IOException {
        return new JinjaChatTemplate(Files.readString(file), TOKENIZER, Map.of(), Set.of());
    }

    @ParameterizedTest
    @ValueSource(strings = {"own", "published"})
    @SuppressWarnings("unchecked")
    void textsAndRefusalsEqualTransformers(String which) throws IOException {
        assumeTrue(
                which.equals("own") || System.getenv(VARIABLE) != null, VARIABLE + " is not set; see docs/clients.md");
        Path folder = which.equals("own") ? Fixtures.path("text/tools") : Path.of(System.getenv(VARIABLE));
        List<Map<String, Object>> cases =
                new ObjectMapper().readValue(folder.resolve("cases.json").toFile(), new TypeReference<>() {});
        assertThat(cases).isNotEmpty();
        for (Map<String, Object> variables : cases) {
            String name = (String) variables.remove("template");
            ChatTemplate template = template(folder.resolve(name));
            Object text = variables.remove("text");
            Object error = variables.remove("error");
            List<Message> messages = new ArrayList<>();
            for (Map<String, Object> turn : (List<Map<String, Object>>) variables.remove("messages")) {
                messages.add(new Message((String) turn.remove("role"), (String) turn.remove("content"), turn));
            }
            Conversation chat = new Conversation(
                    messages,
                    variables,
                    (Boolean) variables.remove("add_generation_prompt"),
                    variables.remove("continue_final_message") != null);
            if (error == null) {
                assertThat(TextReference.decode(TOKENIZER, template.render(chat).tokens()))
                        .as(name)
                        .isEqualTo(text);
            } else {
                assertThatThrownBy(() -> template.render(chat)).hasMessageContaining((String) error);
            }
        }
    }

    @Test
    void aControlTokenInAToolOrAnArgumentStaysText() throws IOException {
        String end = "<|im_end|>";
        Map<String, Object> call = Map.of("function", Map.of("name", end, "arguments", Map.of(end, List.of(end))));
        Conversation chat = new Conversation(
                List.of(new Message("assistant", "", Map.of("tool_calls", List.of(call), "reasoning_content", end))),
                Map.of("tools", List.of(call)),
                false,
                false);
        int[] tokens =
                template(Fixtures.path("text/tools/xml.jinja")).render(chat).tokens();
        assertThat(TextReference.decode(TOKENIZER, tokens).split(Pattern.quote(end), -1))
                .hasSize(10);
        assertThat(Arrays.stream(tokens)
                        .filter(token -> token == TOKENIZER.addedToken(end).orElseThrow()))
                .hasSize(2);
    }
}
