package io.github.treewy.app.internal.cli;

import io.github.treewy.PretrainedModel;
import io.github.treewy.model.internal.checkpoint.DemoModels;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** {@code --model}. */
public final class ModelFlag {
    @Option(
            names = "--model",
            paramLabel = "MODEL",
            description =
                    "A Hugging Face folder, a GGUF file, a name in the local Hugging Face cache or Ollama store, or"
                            + " demo-0.8b. Default: the demo model.")
    private @Nullable String model;

    public boolean given() {
        return model != null;
    }

    public String name() {
        return model == null ? DemoModels.folder().toString() : model;
    }

    public PretrainedModel open() {
        return PretrainedModel.open(name());
    }
}
