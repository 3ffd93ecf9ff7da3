package io.github.treewy.app.internal.generate;

import io.github.treewy.ChatMessage;
import io.github.treewy.Prompt;
import io.github.treewy.app.internal.cli.IntList;
import io.github.treewy.app.internal.cli.UserText;
import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The ways to give a prompt. */
final class PromptFlags {

    @Parameters(arity = "0..1", paramLabel = "PROMPT", description = "With - or no prompt, standard input is read.")
    private @Nullable String text;

    @Option(names = "--prompt-ids", paramLabel = "1,2,3", description = "The prompt as token ids.")
    private @Nullable IntList ids;

    @Option(names = "--prompt-file", paramLabel = "FILE", description = "The prompt as a text file.")
    private @Nullable Path file;

    @Option(names = "--chat", description = "Send the prompt as a user's message, in the model's chat template.")
    private boolean chat;

    @Option(names = "--system", paramLabel = "TEXT", description = "With --chat, a system message.")
    private @Nullable String system;

    @Option(names = "--thinking", negatable = true, description = "With --chat. Default: the template's own.")
    private @Nullable Boolean thinking;

    Prompt prompt() throws IOException {
        if (Stream.of(text, ids, file).filter(Objects::nonNull).count() > 1) {
            throw new BadInputException("give the prompt in one way only: as text, --prompt-ids or --prompt-file");
        }
        if (!chat && (system != null || thinking != null)) {
            throw new BadInputException("--system and --thinking need --chat");
        }
        if (ids != null) {
            if (chat) {
                throw new BadInputException("--chat needs a prompt in text, not --prompt-ids");
            }
            return Prompt.tokens(ids.values());
        }
        if (!chat) {
            return Prompt.text(read());
        }
        List<ChatMessage> messages = new ArrayList<>();
        if (system != null) {
            messages.add(new ChatMessage("system", system));
        }
        messages.add(ChatMessage.user(read()));
        return new Prompt.Chat(messages, thinking);
    }

    @SuppressWarnings("SystemConsoleNull")
    private String read() throws IOException {
        if (text != null && !text.equals(UserText.STANDARD_INPUT)) {
            return text;
        }
        if (text == null && file == null && System.console() != null) {
            throw new BadInputException("no prompt was given; try: treewy generate \"ROMEO:\"");
        }
        return UserText.read(file == null ? Path.of(UserText.STANDARD_INPUT) : file);
    }
}
