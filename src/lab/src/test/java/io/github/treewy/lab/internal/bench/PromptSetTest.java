package io.github.treewy.lab.internal.bench;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PromptSetTest {
    @TempDir
    Path folder;

    @ParameterizedTest
    @ValueSource(
            strings = {
                "{'prompt': ' a\\r\\n'}\n\n{'prompt': 'é'}\n",
                "{'question_id': 1, 'turns': [' a\\r\\n', 'later']}\n{'turns': ['é']}",
                """
                [{'conversations': [{'from': 'gpt', 'value': 'x'}, {'from': 'human', 'value': ' a\\r\\n'}]},
                 {'conversations': []}, {'conversations': [{'from': 'user', 'value': 'é'}]}]
                """
            })
    void everyFormGivesItsPromptsHoweverItIsSaved(String form) throws IOException {
        String text = form.replace('\'', '"');
        Path clean = Files.writeString(folder.resolve("clean"), text);
        Path windows = Files.writeString(
                folder.resolve("windows"), "\uFEFF" + text.replace("\n", "\r\n"), StandardCharsets.UTF_16LE);
        assertThat(PromptSet.read(clean).prompts()).containsExactly(" a\r\n", "é");
        assertThat(PromptSet.read(windows).prompts()).containsExactly(" a\r\n", "é");
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {"'' | holds no prompts", "{\"prompt\": \"a\"} {\"text\": 1} | entry 2", "ROMEO: | not valid JSON"})
    void aFileWithoutPromptsIsRefused(String text, String cause) throws IOException {
        Path file = Files.writeString(folder.resolve("prompts"), text);
        assertThatThrownBy(() -> PromptSet.read(file))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining(cause);
    }

    @Test
    void aSkippedPromptIsReportedWithItsLine(@TempDir Path files) throws IOException {
        Path file = Files.writeString(
                files.resolve("p.jsonl"), "{\"prompt\": \"a\"}\n\n{\"prompt\": \"\"}\n{\"turns\": [\"\"]}\n");
        List<String> warnings = new ArrayList<>();
        assertThat(PromptSet.read(file, warnings::add).prompts()).containsExactly("a");
        assertThat(warnings)
                .containsExactly(
                        file + ", line 3: entry 2 has an empty prompt, and is skipped",
                        file + ", line 4: entry 3 has an empty prompt, and is skipped");
    }
}
