package io.github.treewy.internal.text;

import io.github.treewy.FinishReason;
import io.github.treewy.GenerationListener;
import io.github.treewy.Request;
import io.github.treewy.ToolCall;
import io.github.treewy.ToolChoice;
import io.github.treewy.internal.grammar.Marks;
import io.github.treewy.internal.grammar.ToolDefinition;
import io.github.treewy.internal.text.ToolCallParser.Ending;
import io.github.treewy.model.internal.text.ChatTemplate.Thinking;
import io.github.treewy.model.internal.text.TextStream;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * What a generation's tokens say: thoughts, then text and calls up to the first stop string. It is worked out token by
 * token, so it cannot depend on how many a round yields.
 */
public final class Answer {
    private static final class Call {
        final String id =
                "call_" + HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextLong());
        final String name;
        final Part arguments = new Part();
        boolean announced;

        Call(String name) {
            this.name = name;
        }
    }

    /** A growing text, of which a listener has heard the start. */
    private static final class Part {
        final StringBuilder text = new StringBuilder();
        int heard;

        String news() {
            String news = text.substring(heard);
            heard = text.length();
            return news;
        }
    }

    private final @Nullable TextStream stream;
    private final @Nullable ThoughtSplitter thoughts;
    private final StopStrings stops;
    private final @Nullable ToolCallParser parser;
    private final Part reasoning = new Part();
    private final Part text = new Part();
    private final List<Call> calls = new ArrayList<>();

    /** Without a stream there is no text. */
    public Answer(@Nullable TextStream stream, Request request, List<ToolDefinition> tools, Thinking thinking) {
        this.stream = stream;
        boolean separate = request.separatesReasoning() || request.jsonSchema().isPresent() || !tools.isEmpty();
        thoughts = separate ? new ThoughtSplitter(thinking == Thinking.OPEN, reasoning.text::append) : null;
        stops = new StopStrings(request.stopStrings());
        ToolChoice choice = request.toolChoice();
        parser = tools.isEmpty() || choice.mode() == ToolChoice.Mode.NONE
                ? null
                : new ToolCallParser(tools, choice.parallel(), new Collector());
    }

    /** Returns whether the token ended the answer: it completed a stop string, or the only call that is allowed. */
    public boolean push(int token) {
        if (stream != null) {
            read(stream.push(token), Ending.NOT_YET);
        }
        return stops.stopped() || (parser != null && parser.isDone());
    }

    /** Lets go of all that was held back. */
    public void finish(FinishReason reason) {
        if (stream == null) {
            return;
        }
        boolean whole = reason == FinishReason.STOP && !stops.stopped();
        read(stream.finish(), whole ? Ending.STOPPED : Ending.CUT);
        // Qwen3.5 at times calls a tool and stops without having closed its thoughts.
        int call = reasoning.text.indexOf(Marks.CALL);
        if (whole
                && parser != null
                && thoughts != null
                && thoughts.isThinking()
                && call >= 0
                && reasoning.text.toString().stripTrailing().endsWith(Marks.CALL_END)) {
            parser.push(reasoning.text.substring(call), Ending.STOPPED);
        }
    }

    private void read(String piece, Ending ending) {
        boolean last = ending != Ending.NOT_YET;
        String answer = stops.push(thoughts == null ? piece : thoughts.push(piece, last), last);
        if (parser == null) {
            text.text.append(answer);
        } else {
            parser.push(answer, ending);
        }
    }

    /** Tells a listener what has become final since the last time. */
    public void report(GenerationListener listener) {
        if (reasoning.heard < reasoning.text.length()) {
            listener.onReasoning(reasoning.news());
        }
        if (text.heard < text.text.length()) {
            listener.onText(text.news());
        }
        for (int index = 0; index < calls.size(); index++) {
            Call call = calls.get(index);
            if (!call.announced || call.arguments.heard < call.arguments.text.length()) {
                call.announced = true;
                listener.onToolCall(index, new ToolCall(call.id, call.name, call.arguments.news()));
            }
        }
    }

    public String text() {
        return text.text.toString();
    }

    public String reasoning() {
        return reasoning.text.toString();
    }

    public List<ToolCall> toolCalls() {
        return calls.stream()
                .map(call -> new ToolCall(call.id, call.name, call.arguments.text.toString()))
                .toList();
    }

    private final class Collector implements ToolCallParser.Sink {
        @Override
        public void text(String piece) {
            text.text.append(piece);
        }

        @Override
        public void beginCall(String name) {
            calls.add(new Call(name));
        }

        @Override
        public void arguments(String json) {
            calls.getLast().arguments.text.append(json);
        }
    }
}
