package io.github.treewy.app.internal.plan;

import static io.github.treewy.app.internal.report.Figures.bytes;

import io.github.treewy.app.internal.cli.ByteSize;
import io.github.treewy.app.internal.cli.Console;
import io.github.treewy.app.internal.cli.EngineFlags;
import io.github.treewy.app.internal.cli.ModelFlag;
import io.github.treewy.app.internal.report.Table;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import java.io.PrintWriter;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code treewy plan}. */
@Command(
        name = "plan",
        description = "Show a sequence's memory, and how many sequences fit, under each commit strategy."
                + " --model may be a bare config file. --context is each sequence's length, by default 4096.",
        footer = {
            "  treewy plan --model config.json --tree 3,3,3 --memory 100GiB",
            "  treewy plan --model Qwen/Qwen3.5-35B-A3B --tree 1,1,1 --state-dtype bf16 --context 2048"
        })
public final class PlanCommand implements Runnable {
    private static final int DEFAULT_CONTEXT = 4096;

    @Mixin
    private final ModelFlag model = new ModelFlag();

    @Option(names = "--memory", paramLabel = "SIZE", description = "For states and KV, not weights. Default: 2GiB.")
    private ByteSize memory = ByteSize.parse("2GiB");

    @Mixin
    private final EngineFlags engineFlags = new EngineFlags();

    @Mixin
    private final Console console = new Console();

    @Override
    public void run() {
        ModelConfig config = Checkpoints.readConfig(model.name());
        int context = engineFlags.context().orElse(Math.min(DEFAULT_CONTEXT, config.maxPositions()));
        Plan plan = Plan.of(
                model.name(), config, engineFlags.builder().context(context).build(), context, memory.bytes());
        if (console.json()) {
            console.printJson(plan);
        } else {
            print(plan, console.out());
        }
    }

    private static void print(Plan plan, PrintWriter out) {
        String mtp =
                plan.mtpKvBytesPerToken() == 0 ? "" : ", and " + bytes(plan.mtpKvBytesPerToken()) + " for the drafter";
        out.println("state     " + bytes(plan.stateBytes()) + " (" + plan.stateDtype() + ")");
        out.println("KV        " + bytes(plan.kvBytesPerToken()) + " a token" + mtp);
        out.println("tree      " + plan.tree() + " (" + plan.draftNodes() + " draft nodes)");
        out.println("sequence  " + plan.context() + " tokens");
        long draftModel = plan.strategies().getFirst().draftModelBytes();
        if (draftModel > 0) {
            out.println("drafter   " + bytes(draftModel) + " a sequence");
        }
        String fit = "fit in " + bytes(plan.memoryBytes());
        Table table = new Table("commit", "states", "state memory", "node rows", "windows", "KV", "a sequence", fit);
        for (Plan.Row row : plan.strategies()) {
            table.row(
                    row.commit(),
                    row.states(),
                    bytes(row.stateBytes()),
                    bytes(row.nodeRowBytes()),
                    bytes(row.windowBytes()),
                    bytes(row.kvBytes()),
                    bytes(row.sequenceBytes()),
                    row.sequences());
        }
        out.println();
        out.print(table.text());
        for (Plan.Row row : plan.strategies()) {
            if (row.sequencesUnderLoad() > row.sequences()) {
                out.println("Under load trees shrink, and " + row.commit() + " fits " + row.sequencesUnderLoad() + ".");
            }
        }
        if (plan.ranks() != null) {
            plan.ranks().print(out);
        }
    }
}
