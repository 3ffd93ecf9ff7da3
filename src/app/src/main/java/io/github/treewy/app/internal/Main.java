package io.github.treewy.app.internal;

import io.github.treewy.app.internal.cli.CommandProvider;
import io.github.treewy.app.internal.cli.Converters;
import io.github.treewy.app.internal.cli.Failures;
import io.github.treewy.app.internal.cli.StandardOutput;
import io.github.treewy.app.internal.devices.DevicesCommand;
import io.github.treewy.app.internal.generate.GenerateCommand;
import io.github.treewy.app.internal.generate.VerifyCommand;
import io.github.treewy.app.internal.inspect.InspectCommand;
import io.github.treewy.app.internal.plan.PlanCommand;
import io.github.treewy.app.internal.ranks.Job;
import io.github.treewy.app.internal.ranks.RankStrategy;
import io.github.treewy.app.internal.serve.ServeCommand;
import io.github.treewy.app.internal.solve.SolveCommand;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.ServiceLoader;
import java.util.function.Supplier;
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

    private Main() {}

    public static void main(String[] args) {

        PrintWriter out = new PrintWriter(StandardOutput.open(), true, StandardCharsets.UTF_8);
        PrintWriter err = new PrintWriter(new FileOutputStream(FileDescriptor.err), true, StandardCharsets.UTF_8);
        // Whatever a library prints must not land among the results.
        System.setOut(System.err);
        System.exit(run(out, err, Job.arguments(args)));
    }

    /** Runs one command line and returns its exit code. */
    public static int run(PrintWriter out, PrintWriter err, String... args) {
        CommandLine line = new CommandLine(new Main());
        // Reading a command's annotations takes time, so a command line that names one gets no other.
        Map<String, Supplier<Object>> commands = commands();
        boolean named = args.length > 0 && commands.containsKey(args[0]);
        commands.forEach((name, command) -> {
            if (!named || name.equals(args[0])) {
                line.addSubcommand(name, command.get());
            }
        });
        if (!named) {
            CommandLine completion = new CommandLine(new AutoComplete.GenerateCompletion());
            completion.getCommandSpec().usageMessage().description("Print a completion script for bash and zsh.");
            line.addSubcommand("completion", completion);
        }
        Converters.register(line);
        // A prompt may start with @, and is never the name of an argument file.
        line.setExpandAtFiles(false)
                .setCaseInsensitiveEnumValuesAllowed(true)
                .setExecutionStrategy(new RankStrategy())
                .setOut(out)
                .setErr(err);
        int code = Failures.execute(line, args);
        out.flush();
        err.flush();
        return code;
    }

    private static Map<String, Supplier<Object>> commands() {
        Map<String, Supplier<Object>> commands = new LinkedHashMap<>();
        commands.put("generate", GenerateCommand::new);
        commands.put("verify", VerifyCommand::new);
        commands.put("solve", SolveCommand::new);
        commands.put("serve", ServeCommand::new);
        commands.put("inspect", InspectCommand::new);
        commands.put("plan", PlanCommand::new);
        ServiceLoader.load(CommandProvider.class).forEach(provider -> commands.putAll(provider.commands()));
        commands.put("devices", DevicesCommand::new);
        return commands;
    }

    static final class Version implements CommandLine.IVersionProvider {
        @Override
        public String[] getVersion() {
            String version = Main.class.getPackage().getImplementationVersion();
            return new String[] {"treewy " + (version == null ? "(unpackaged build)" : version)};
        }
    }
}
