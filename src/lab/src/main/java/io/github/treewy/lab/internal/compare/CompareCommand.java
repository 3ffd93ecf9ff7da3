package io.github.treewy.lab.internal.compare;

import io.github.treewy.app.internal.cli.Console;
import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.AtomicFiles;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code treewy compare}. */
@Command(
        name = "compare",
        description = {
            "Compile the Java kernels to PTX and set them beside hand-written CUDA.",
            "Needs a TornadoVM SDK with the CUDA back end, the CUDA Toolkit and g++. With an NVIDIA GPU it also times"
                    + " both sides. Takes a few minutes."
        },
        footer = {"  treewy compare --out comparison", "  treewy compare --out comparison --json"})
public final class CompareCommand implements Runnable {
    @Option(
            names = "--out",
            required = true,
            paramLabel = "DIR",
            description = "The folder for report.html, report.json, and every .cu and .ptx in kernels/.")
    private Path folder;

    @Mixin
    private final VariantFlags variantFlags = new VariantFlags();

    @Mixin
    private final Console console = new Console();

    @Override
    public void run() {
        List<Variant> variants = variantFlags.variants();
        Path page = folder.resolve("report.html");
        Comparison comparison;
        try (CudaLab lab = CudaLab.open()) {
            lab.requireTools();
            createFolder(folder.resolve("kernels"));
            AtomicFiles.requireWritable(page);
            comparison = lab.compare(
                    variants, console.err()::println, (name, text) -> AtomicFiles.write(folder.resolve(name), text));
        }
        AtomicFiles.write(page, new ComparisonPage(comparison).render());
        AtomicFiles.write(folder.resolve("report.json"), Console.toJson(comparison) + "\n");
        if (console.json()) {
            console.printJson(comparison);
        } else {
            ComparisonTables tables = new ComparisonTables(comparison);
            console.out().println(tables.summary().text());
            console.out().println(ComparisonTables.SUMMARY_KEY);
            ProductTables products = new ProductTables(comparison);
            console.out().println("\n" + products.summary().text());
            console.out().println(ProductTables.SUMMARY_KEY);
            if (comparison.gpu() != null) {
                console.out().println("\n" + tables.times().text());
                console.out().println("\n" + products.times().text());
            }
            console.out().println(comparison.timing());
        }
        console.err().println("wrote " + page);
    }

    private static void createFolder(Path path) {
        try {
            Files.createDirectories(path);
        } catch (IOException e) {
            throw new BadInputException(
                    "cannot create " + path + " (" + e + "); give --out a folder that you can write to", e);
        }
    }
}
