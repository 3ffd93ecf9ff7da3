package io.github.treewy.internal.engine;

import io.github.treewy.Request;
import io.github.treewy.internal.grammar.AnswerGrammar;
import io.github.treewy.internal.grammar.Grammar;
import io.github.treewy.internal.grammar.GrammarState;
import io.github.treewy.internal.grammar.TokenTrie;
import io.github.treewy.internal.grammar.ToolDefinition;
import io.github.treewy.internal.sample.TokenFilter;
import io.github.treewy.internal.text.PromptEncoder;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.text.ChatTemplate.Rendered;
import io.github.treewy.model.internal.text.ChatTemplate.ToolSyntax;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Does all the work on a request that can refuse it, on the caller's thread. */
public final class RequestChecker {
    /**
     * A request that can run.
     *
     * @param maxLength of the prompt and the answer together
     * @param filters gives each of its generations a filter of its own
     */
    public record Checked(
            Request request,
            Rendered prompt,
            List<ToolDefinition> tools,
            Set<Integer> stopTokens,
            int maxLength,
            Supplier<TokenFilter> filters) {}

    private final Checkpoint checkpoint;
    private final int context;
    private @Nullable TokenTrie trie;

    RequestChecker(Checkpoint checkpoint, int context) {
        this.checkpoint = checkpoint;
        this.context = context;
    }

    Checked check(Request request) {
        Rendered prompt = PromptEncoder.encode(checkpoint, request);
        PromptEncoder.requireFits(prompt.tokens().length, context);
        request.stopTokens().forEach(token -> PromptEncoder.requireKnown(checkpoint, token));
        request.sampling().logitBias().keySet().forEach(token -> PromptEncoder.requireKnown(checkpoint, token));
        if (!request.stopStrings().isEmpty()) {
            PromptEncoder.tokenizer(checkpoint);
        }
        Set<Integer> stopTokens = new HashSet<>(request.ignoresStopTokens() ? Set.of() : checkpoint.stopTokens());
        stopTokens.addAll(request.stopTokens());
        stopTokens.removeIf(token -> token < 0 || token >= checkpoint.config().vocabulary());
        List<ToolDefinition> tools = ToolDefinition.of(request);
        ToolSyntax syntax = tools.isEmpty()
                ? ToolSyntax.NONE
                : checkpoint.chatTemplate().orElseThrow().toolSyntax();
        Grammar grammar = AnswerGrammar.of(request, tools, syntax, prompt.thinking());
        Supplier<TokenFilter> filters = () -> new TokenFilter(
                grammar == null ? null : GrammarState.start(grammar, trie(), stopTokens),
                stopTokens,
                request.minTokens());
        var _ = filters.get(); // A grammar that cannot start is refused now.
        int maxLength = (int) Math.min(context, (long) prompt.tokens().length + request.maxTokens());
        return new Checked(request, prompt, tools, stopTokens, maxLength, filters);
    }

    private synchronized TokenTrie trie() {
        if (trie == null) {
            trie = new TokenTrie(
                    PromptEncoder.tokenizer(checkpoint), checkpoint.config().vocabulary());
        }
        return trie;
    }
}
