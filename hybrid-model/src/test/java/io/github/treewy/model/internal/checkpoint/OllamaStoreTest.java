package io.github.treewy.model.internal.checkpoint;

import static io.github.treewy.model.internal.Fixtures.assertRefused;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.model.internal.Fixtures;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class OllamaStoreTest {

    @TempDir
    Path root;

    /** {@code layers} are kinds and digests in turn. */
    private void manifest(String name, String... layers) throws IOException {
        ObjectNode manifest = JsonNodeFactory.instance.objectNode();
        for (int i = 0; i < layers.length; i += 2) {
            manifest.withArray("layers")
                    .addObject()
                    .put("mediaType", "application/vnd.ollama.image." + layers[i])
                    .put("digest", layers[i + 1]);
        }
        Path file = root.resolve("manifests").resolve(name);
        Files.createDirectories(file.getParent());
        Files.writeString(file, manifest.toString());
    }

    private Checkpoint open(String model) {
        return Checkpoints.open(
                ModelLocation.of(model, new HubCache(root), OllamaStore.of(Map.of("OLLAMA_MODELS", root.toString()))));
    }

    @BeforeEach
    void pull() throws IOException {
        Path blobs = Files.createDirectory(root.resolve("blobs"));
        Files.copy(Fixtures.path("gguf-moe/model.gguf"), blobs.resolve("sha256-aa"));
        Files.writeString(blobs.resolve("sha256-bb"), "{\"top_k\": 20, \"presence_penalty\": 1.5, \"stop\": [\"x\"]}");
    }

    @ParameterizedTest
    @CsvSource({
        "qwen3.5:4b, registry.ollama.ai/library/qwen3.5/4b",
        "Qwen3.5:4B-q4_k_m, registry.ollama.ai/library/qwen3.5/4b-q4_K_M",
        "qwen3.5, registry.ollama.ai/library/qwen3.5/latest",
        "someone/tuned:v1, registry.ollama.ai/someone/tuned/v1",
        "hf.co/Org/Tiny-GGUF:Q8_0, hf.co/Org/Tiny-GGUF/Q8_0"
    })
    void aNameFindsItsWeightsAndItsParameters(String model, String file) throws IOException {
        manifest(file, "license", "sha256:cc", "model", "sha256:aa", "projector", "sha256:dd", "params", "sha256:bb");
        try (Checkpoint checkpoint = open(model)) {
            assertThat(checkpoint.name()).isEqualTo(model);
            assertThat(checkpoint.weights().blocks()).hasSize(3);
            assertThat(checkpoint.samplingDefaults()).isEqualTo(new SamplingDefaults(1, 20, 1, 0, 1.5, 0, 1));
        }
    }

    @Test
    void anAbsentModelGetsThePullCommand() {
        assertRefused(() -> open("qwen3.5:9b"), root.toString(), "ollama pull qwen3.5:9b");
        assertRefused(() -> open("folder"), "the model folder does not exist");
    }

    @ParameterizedTest
    @CsvSource({
        "adapter, sha256:aa, image.adapter",
        "tensor, sha256:aa, image.tensor",
        "model, sha256:aa, 2 files of weights",
        "params, sha256:ee, sha256-ee is missing",
        "params, ../manifests, SHA-256"
    })
    void aLayerThatCannotBeUsedIsRefused(String kind, String digest, String cause) throws IOException {
        manifest("registry.ollama.ai/library/m/latest", "model", "sha256:aa", kind, digest);
        assertRefused(() -> open("m"), cause);
    }
}
