package io.github.treewy.app.internal.inspect;

import io.github.treewy.app.internal.cli.Console;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

/** {@code treewy inspect}. */
@Command(name = "inspect", description = "Say what a model's files hold, without loading the weights.")
public final class InspectCommand implements Runnable {

    @Parameters(paramLabel = "MODEL", description = "Whatever --model takes.")
    private String model = "";

    @Mixin
    private final Console console = new Console();

    @Override
    public void run() {
        console.printJson(Checkpoints.readConfig(model));
    }
}
