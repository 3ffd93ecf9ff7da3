package io.github.treewy.app.internal;

import io.github.treewy.app.internal.bench.BenchCommand;
import io.github.treewy.app.internal.cli.Converters;
import io.github.treewy.app.internal.cli.DevicesCommand;
import io.github.treewy.app.internal.cli.Failures;
import io.github.treewy.app.internal.compare.CompareCommand;
import io.github.treewy.app.internal.generate.GenerateCommand;
import io.github.treewy.app.internal.generate.VerifyCommand;
import io.github.treewy.app.internal.plan.PlanCommand;
import io.github.treewy.app.internal.serve.ServeCommand;
import io.github.treewy.app.internal.solve.SolveCommand;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.util.List;
import picocli.AutoComplete;
import picocli.CommandLine;
import picocli.CommandLine.Command;

/** The {@code treewy} command. */
@Command(
        name = "treewy",
        description = "Speculative tree decoding for Gated DeltaNet hybrids such as Qwen3.5.",
        mixinStandardHelpOptions = true,
        scope = CommandLine.ScopeType.INHERIT,
        versionProvider = Main.Version.class,
        sortOptions = false,
        abbreviateSynopsis = true,
        usageHelpWidth = 100,
        footerHeading = "%nExamples:%n",
        footer = {
            "  treewy generate \"ROMEO:\"",
            "  treewy generate --model Qwen/Qwen3.5-0.8B --chat \"Why is the sky blue?\"",
            "  treewy bench kernel",
            "  source <(treewy completion)"
        })
public final class Main {
    private static final List<String> NAMES =
            List.of("generate", "verify", "solve", "serve", "plan", "bench", "compare", "devices");

    private Main() {}

    public static void main(String[] args) {

        PrintWriter out = new PrintWriter(new FileOutputStream(FileDescriptor.out), true, StandardCharsets.UTF_8);
        PrintWriter err = new PrintWriter(new FileOutputStream(FileDescriptor.err), true, StandardCharsets.UTF_8);
        // Whatever a library prints must not land among the results.
        System.setOut(System.err);
        System.exit(run(out, err, args));
    }

    /** Runs one command line and returns its exit code. */
    public static int run(PrintWriter out, PrintWriter err, String... args) {
        CommandLine line = new CommandLine(new Main());
        // Reading a command's annotations takes time, so a command line that names one gets no other.
        boolean named = args.length > 0 && NAMES.contains(args[0]);
        for (String name : named ? List.of(args[0]) : NAMES) {
            line.addSubcommand(name, command(name));
        }
        if (!named) {
            CommandLine completion = new CommandLine(new AutoComplete.GenerateCompletion());
            completion.getCommandSpec().usageMessage().description("Print a completion script for bash and zsh.");
            line.addSubcommand("completion", completion);
        }
        Converters.register(line);
        // A prompt may start with @, and is never the name of an argument file.
        line.setExpandAtFiles(false)
                .setCaseInsensitiveEnumValuesAllowed(true)
                .setOut(out)
                .setErr(err);
        int code = Failures.execute(line, args);
        out.flush();
        err.flush();
        return code;
    }

    private static Object command(String name) {
        return switch (name) {
            case "generate" -> new GenerateCommand();
            case "verify" -> new VerifyCommand();
            case "solve" -> new SolveCommand();
            case "serve" -> new ServeCommand();
            case "plan" -> new PlanCommand();
            case "bench" -> new BenchCommand();
            case "compare" -> new CompareCommand();
            case "devices" -> new DevicesCommand();
            default -> throw new IllegalArgumentException(name);
        };
    }

    static final class Version implements CommandLine.IVersionProvider {
        @Override
        public String[] getVersion() {
            String version = Main.class.getPackage().getImplementationVersion();
            return new String[] {"treewy " + (version == null ? "(unpackaged build)" : version)};
        }
    }
}
