package io.github.treewy.app.internal.generate;

import io.github.treewy.Draft;
import io.github.treewy.Prompt;
import io.github.treewy.TreeWy;
import io.github.treewy.Verification;
import io.github.treewy.app.internal.cli.Console;
import io.github.treewy.app.internal.cli.IntList;
import io.github.treewy.app.internal.cli.ModelFlag;
import io.github.treewy.app.internal.cli.StateFlags;
import io.github.treewy.app.internal.report.Table;
import io.github.treewy.core.DraftTree;
import java.io.IOException;
import java.util.Arrays;
import java.util.concurrent.Callable;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code treewy verify}. */
@Command(
        name = "verify",
        description = "Run one greedy round on your own draft. With --json, print every node's logits.",
        footer = "  treewy verify --prompt-ids 1,2,3 --draft-ids 7,8,9 --parents=-1,0,0 --json")
public final class VerifyCommand implements Callable<Integer> {
    private record Report(float[][] logits, int[] accepted, int nextToken, String backend, String device) {}

    @Mixin
    private final PromptFlags prompt = new PromptFlags();

    @Option(names = "--draft-ids", paramLabel = "7,8,9", description = "A token for each node.")
    private IntList tokens = new IntList(new int[0]);

    @Option(
            names = "--parents",
            paramLabel = "-1,0,0",
            description = "Each node's parent: an earlier node, or -1 for the prompt's last token. Default: a chain.")
    private @Nullable IntList parents;

    @Mixin
    private final ModelFlag model = new ModelFlag();

    @Mixin
    private final StateFlags state = new StateFlags();

    @Mixin
    private final Console console = new Console();

    @Override
    public Integer call() throws IOException {
        Draft draft = parents == null
                ? Draft.chain(tokens.values())
                : Draft.of(DraftTree.ofParents(parents.values()), tokens.values());
        Prompt text = prompt.prompt();
        try (TreeWy engine = TreeWy.open(model.name(), state.builder().build())) {
            Verification round = engine.verify(text, draft);
            if (console.json()) {
                console.printJson(new Report(
                        round.logits(), round.accepted(), round.nextToken(), engine.backend(), engine.device()));
            } else {
                print(round);
            }
        }
        return 0;
    }

    private void print(Verification round) {
        Draft draft = round.draft();
        Table table = new Table("node", "parent", "token", "best next", "its logit", "accepted");
        for (int node = -1; node < draft.size(); node++) {
            float[] logits = round.logits()[node + 1];
            int best = IntStream.range(0, logits.length).reduce(0, (a, b) -> logits[b] > logits[a] ? b : a);
            if (node < 0) {
                table.row(node, "", "", best, logits[best], "(prompt)");
            } else {
                String mark = Arrays.binarySearch(round.accepted(), node) >= 0 ? "yes" : "";
                table.row(node, draft.tree().parent(node), draft.token(node), best, logits[best], mark);
            }
        }
        console.out().print(table.text());
        console.out().printf("accepted %s, next token %d%n", Arrays.toString(round.accepted()), round.nextToken());
    }
}
