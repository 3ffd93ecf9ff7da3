package io.github.treewy.model.internal.checkpoint;

import static io.github.treewy.model.internal.Fixtures.assertRefused;
import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.model.internal.Fixtures;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class HubCacheTest {
    @TempDir
    Path root;

    /** As huggingface_hub lays a download out: nameless blobs, and a snapshot of relative links to them. */
    private Path download(String fixture, String revision, String folder) throws IOException {
        Path repository = root.resolve("models--Org--Tiny-0.1B");
        Path snapshot = Files.createDirectories(
                repository.resolve("snapshots").resolve(revision).resolve(folder));
        Path blobs = Files.createDirectories(repository.resolve("blobs"));
        for (Path file : ModelLocation.list(Fixtures.path(fixture), 1)) {
            Path blob = Files.copy(file, blobs.resolve(Integer.toHexString(file.hashCode())));
            String name = file.getFileName().toString().replace("model", folder.isEmpty() ? "model" : "Tiny-" + folder);
            Files.createSymbolicLink(snapshot.resolve(name), snapshot.relativize(blob));
        }
        Files.writeString(Files.createDirectories(repository.resolve("refs")).resolve("main"), revision);
        return snapshot;
    }

    private int hiddenLayers(String id) {
        try (Checkpoint checkpoint =
                Checkpoints.open(ModelLocation.of(id, new HubCache(root), new OllamaStore(List.of(root))))) {
            assertThat(checkpoint.name()).isEqualTo(id);
            return checkpoint.weights().blocks().size();
        }
    }

    @Test
    void anIdOpensTheMainRevisionThroughItsLinks() throws IOException {
        download("dense", "aaa", "");
        download("moe", "ccc", "");
        download("published", "bbb", "");
        assertThat(hiddenLayers("Org/Tiny-0.1B")).isEqualTo(5);
    }

    @Test
    void aRepositoryOfGgufFilesNeedsATypeOnlyWhenItHoldsSeveral() throws IOException {
        Path snapshot = download("gguf-dense", "aaa", "F16").getParent();
        Files.createFile(snapshot.resolve("mmproj-F16.gguf"));
        Files.copy(Fixtures.path("moe/config.json"), snapshot.resolve("config.json"));
        assertThat(hiddenLayers("Org/Tiny-0.1B")).isEqualTo(4);
        download("gguf-next", "aaa", "BF16");
        assertRefused(() -> hiddenLayers("Org/Tiny-0.1B"), "2 GGUF models", "Tiny-BF16.gguf");
        assertThat(hiddenLayers("Org/Tiny-0.1B:f16")).isEqualTo(4);
        assertThat(hiddenLayers("Org/Tiny-0.1B:BF16")).isEqualTo(2);
        assertRefused(() -> hiddenLayers("Org/Tiny-0.1B:Q8_0"), "hf download Org/Tiny-0.1B --include \"*Q8_0*\"");
    }

    @Test
    void anAbsentRepositoryGetsTheDownloadCommand() {
        assertRefused(() -> hiddenLayers("Qwen/Qwen3.5-0.8B"), root.toString(), "hf download Qwen/Qwen3.5-0.8B");
        assertRefused(() -> hiddenLayers("models/gone.gguf"), "models/gone.gguf does not exist;");
    }

    @Test
    void aLinkWhoseBlobIsGoneIsNamed() throws IOException {
        Files.delete(download("dense", "aaa", "").resolve("model.safetensors").toRealPath());
        assertRefused(() -> hiddenLayers("Org/Tiny-0.1B"), "model.safetensors is a link", "download it again");
    }

    @ParameterizedTest
    @CsvSource({
        "'', /home/u/.cache/huggingface/hub",
        "XDG_CACHE_HOME=/x, /x/huggingface/hub",
        "XDG_CACHE_HOME=/x HF_HOME=~/hf, /home/u/hf/hub",
        "HF_HOME=/hf HF_HUB_CACHE=/hub, /hub"
    })
    void theEnvironmentNamesTheCache(String settings, String expected) {
        Map<String, String> environment = new HashMap<>();
        for (String setting : ("HOME=/home/u " + settings).split(" ", 0)) {
            environment.put(setting.replaceFirst("=.*", ""), setting.replaceFirst(".*=", ""));
        }
        assertThat(HubCache.of(environment).root()).isEqualTo(Path.of(expected));
    }
}
