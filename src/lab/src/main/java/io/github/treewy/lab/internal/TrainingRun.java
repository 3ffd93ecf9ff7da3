package io.github.treewy.lab.internal;

import io.github.treewy.app.internal.Main;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.model.internal.synthetic.ModelShape;
import io.github.treewy.model.internal.synthetic.Quantisation;
import io.github.treewy.model.internal.synthetic.RandomModel;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;

/** What the launcher has the JVM watch, once, to record its ahead-of-time cache: the usual paths of a short command. */
public final class TrainingRun {
    private TrainingRun() {}

    public static void main(String[] args) throws IOException {
        Path gguf = Files.createTempFile("treewy", ".gguf");
        try {
            ModelShape shape = new ModelShape(
                    1024, 256, 4, 256, new DeltaShape(2, 2, 128, 128), new AttentionShape(1, 1, 256, 64, 1e7));
            RandomModel.write(gguf, shape, Quantisation.Q4_K_M);
            run("generate", "ROMEO:", "--max-tokens", "700");
            run(
                    "generate",
                    "ROMEO:",
                    "--tree",
                    "best:7",
                    "--temperature",
                    "0.8",
                    "--top-k",
                    "20",
                    "--top-p",
                    "0.9",
                    "--json");
            run("generate", "Hello", "--chat", "--model", gguf.toString(), "--tree", "2,2", "--max-tokens", "8");
            run("verify", "--prompt-ids", "1,2", "--draft-ids", "3");
        } finally {
            Files.delete(gguf);
        }
    }

    private static void run(String... args) {
        StringWriter output = new StringWriter();
        if (Main.run(new PrintWriter(output), new PrintWriter(output), args) != 0) {
            throw new IllegalStateException("treewy " + String.join(" ", args) + " failed: " + output);
        }
    }
}
