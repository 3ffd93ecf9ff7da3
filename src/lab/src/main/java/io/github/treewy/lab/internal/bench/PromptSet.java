package io.github.treewy.lab.internal.bench;

import com.fasterxml.jackson.core.JsonLocation;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.MappingIterator;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.TextNode;
import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.FileErrors;
import io.github.treewy.model.internal.io.TextFiles;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A benchmark's prompts, from JSON lines or one JSON array. An entry is Spec-Bench's {@code {"turns": [...]}},
 * ShareGPT's {@code {"conversations": [...]}} or {@code {"prompt": "..."}}. A conversation gives its first user turn.
 *
 * @param name the file's name
 * @param prompts in the file's order; at least one, and none empty
 */
public record PromptSet(String name, List<String> prompts) {
    private static final Logger LOG = LoggerFactory.getLogger(PromptSet.class);

    private static final Set<String> USERS = Set.of("human", "user");
    private static final String FORMS = "give Spec-Bench, ShareGPT, or a {\"prompt\": \"...\"} on each line";

    /** Logs each entry that it skips, since results then no longer line up with the file. */
    public static PromptSet read(Path file) {
        return read(file, LOG::warn);
    }

    static PromptSet read(Path file, Consumer<String> warnings) {
        List<String> prompts = new ArrayList<>();
        try (MappingIterator<JsonNode> entries =
                new ObjectMapper().readerFor(JsonNode.class).readValues(TextFiles.read(file))) {
            for (int number = 1; entries.hasNextValue(); number++) {
                int line = entries.getParser().currentTokenLocation().getLineNr();
                JsonNode prompt = promptOf(entries.nextValue());
                if (!prompt.isTextual()) {
                    throw new BadInputException(file + ": entry " + number + " holds no prompt; " + FORMS);
                }
                if (prompt.textValue().isEmpty()) {
                    warnings.accept(
                            file + ", line " + line + ": entry " + number + " has an empty prompt, and is skipped");
                } else {
                    prompts.add(prompt.textValue());
                }
            }
        } catch (JsonProcessingException e) {
            JsonLocation at = e.getLocation();
            throw new BadInputException(
                    file + " is not valid JSON" + (at == null ? "" : " at line " + at.getLineNr()) + " ("
                            + FileErrors.quote(e.getOriginalMessage()) + "); " + FORMS,
                    e);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        if (prompts.isEmpty()) {
            throw new BadInputException(file + " holds no prompts; " + FORMS);
        }
        return new PromptSet(String.valueOf(file.getFileName()), List.copyOf(prompts));
    }

    /** ShareGPT has conversations in which no user speaks, which count as empty prompts. */
    private static JsonNode promptOf(JsonNode entry) {
        if (entry.path("conversations").isArray()) {
            return entry.get("conversations")
                    .valueStream()
                    .filter(turn -> USERS.contains(turn.path("from").asText()))
                    .map(turn -> turn.path("value"))
                    .findFirst()
                    .orElse(TextNode.valueOf(""));
        }
        return entry.has("turns") ? entry.get("turns").path(0) : entry.path("prompt");
    }
}
