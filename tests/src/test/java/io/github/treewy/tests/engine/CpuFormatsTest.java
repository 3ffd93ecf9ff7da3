package io.github.treewy.tests.engine;

import io.github.treewy.core.BackendOptions;
import java.util.List;

/** The formats that people download, against transformers on the values that their weights stand for. */
class CpuFormatsTest extends ModelSuite {

    static final List<String> FORMATS = List.of(
            "mlx",
            "fp8",
            "gptq",
            "awq",
            "nvfp4",
            "gguf-nvfp4",
            "gguf-small",
            "dense as MLX",
            "dense as Ollama's export",
            "moe as Ollama's export",
            "gguf-next as Ollama's qwen35moe",
            "moe as two GGUFs",
            "rope-yarn as a folder",
            "rope-yarn-tuned as a folder",
            "rope-linear as a folder",
            "rope-yarn as a GGUF",
            "rope-linear as a GGUF");

    @Override
    BackendOptions backend() {
        return BackendOptions.named("cpu");
    }

    @Override
    List<String> checkpoints() {
        return FORMATS;
    }
}
