package io.github.treewy.tests.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.app.internal.Main;
import io.github.treewy.tests.ranks.OpenMpi;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code -tp} as a user meets it: starting, joining, and every way to end. */
class RanksCommandLineTest {
    private static final String GENERATE = "treewy generate --backend cpu --max-tokens 24 ";

    /** Starts a server, and names its launcher, its ranks' processes, and all that it started. */
    private static final String SERVER = """
            set -m
            treewy serve --backend cpu -tp 2 --port 0 --memory 64MiB --context 8000 2>"$WORK/log" &
            job=$!
            until url=$(grep -om1 'http://[0-9.]*:[0-9]*' "$WORK/log"); do kill -0 $job; sleep 0.2; done
            below() { for child in $(cat /proc/$1/task/*/children); do echo $child; below $child; done; }
            all=$(below $job)
            rank() { for p in $all; do if grep -qzx OMPI_COMM_WORLD_RANK=$1 /proc/$p/environ; then echo $p; fi; done; }
            parent() { awk '/^PPid/ {print $2}' /proc/$1/status; }
            launcher=$(parent $(parent $(rank 0)))
            left() { for p in $all; do if grep -qs '^State:.[^Z]' /proc/$p/status; then echo $p; fi; done; }
            gone() { for _ in $(seq 100); do [[ -n $(left) ]] || break; sleep 0.2; done; echo "left [$(left)]"; }
            trap 'kill -KILL $(left) 2>/dev/null || true' EXIT
            ask() { curl -s -m 100 -w ' %{http_code}\\n' "$url/v1/completions" -d '{"prompt": "A", "ignore_eos": true, "max_tokens": '$1'}'; }
            running() { until curl -s "$url/metrics" | grep -q 'running.* 1'; do sleep 0.1; done; }
            """;

    @TempDir
    Path folder;

    private Cli shell(String lines) throws Exception {
        OpenMpi.require();
        return new Shell(folder).run("export " + OpenMpi.SETTINGS + "\n" + lines);
    }

    @Test
    void planGivesThePapersSetUpOnEightDevices() throws Exception {
        Path config = Files.writeString(folder.resolve("sizes.json"), """
                {"model_type": "qwen3_5_moe_text", "num_hidden_layers": 60, "full_attention_interval": 4,
                 "mtp_num_hidden_layers": 1, "linear_num_value_heads": 64, "linear_num_key_heads": 16,
                 "linear_conv_kernel_dim": 4, "linear_key_head_dim": 128, "linear_value_head_dim": 128,
                 "num_attention_heads": 32, "num_key_value_heads": 2, "head_dim": 256, "hidden_size": 4096,
                 "vocab_size": 248320, "max_position_embeddings": 262144, "num_experts": 512, "num_experts_per_tok": 10,
                 "moe_intermediate_size": 1024, "shared_expert_intermediate_size": 1024, "tie_word_embeddings": false}
                """);
        JsonNode plan = Cli.run(
                        "plan",
                        "--json",
                        "-tp",
                        "8",
                        "--tree",
                        "1,1,1",
                        "--state-dtype",
                        "bf16",
                        "--model",
                        config.toString())
                .json();
        assertThat(plan.get("state_bytes").longValue()).isEqualTo((90 << 20) / 8);
        assertThat(plan.get("kv_bytes_per_token").longValue()).isEqualTo((30 << 10) / 2);
        assertThat(plan.at("/ranks/round_bytes").longValue()).isEqualTo(121 * 4 * 4096 * 4);
        JsonNode target = Cli.run("plan", "--json", "-tp", "8", "--drafter", "none", "--model", config.toString())
                .json();
        assertThat(target.at("/ranks/parameters"))
                .hasSize(8)
                .allMatch(count -> Math.abs(8 * count.doubleValue() / 397e9 - 1) < 0.01);
    }

    @Test
    void sizesAndCommandsThatCannotWorkAreRefused() {
        Cli.run("generate", "-tp", "0", "A").assertRefused("from 1 to 1024");
        Cli.run("plan", "-tp", "5").assertRefused("from 1 to 4");
        Cli.run("devices", "-tp", "2").assertRefused("runs no model");
    }

    @Test
    @Tag("long")
    void withoutMpiItSaysWhatToInstall() throws Exception {
        new Shell(folder).run("""
                mkdir "$WORK/bin"
                for tool in readlink grep uname locale sed; do ln -s "$(command -v $tool)" "$WORK/bin"; done
                PATH=$WORK/bin treewy generate -tp 2 A
                """).assertRefused("apt install openmpi-bin");
    }

    @Test
    @Tag("long")
    void startedAndJoinedRanksPrintOneProcessesText() throws Exception {
        String alone = shell(GENERATE + ":").out();
        assertThat(alone).isNotBlank();
        assertThat(shell(GENERATE + "-tp 4 :").out()).isEqualTo(alone);
        assertThat(shell("printf : | " + GENERATE + "-tp 2").out()).isEqualTo(alone);
        String joining = "find_jdk java; " + OpenMpi.MPIRUN
                + " -np 2 $JAVA_HOME/bin/java --enable-native-access=ALL-UNNAMED -Dtreewy.demo=$DEMO -cp $CLASSES "
                + Main.class.getName() + " generate --backend cpu --max-tokens 24 --prompt-file $WORK/prompt -tp ";
        Files.writeString(folder.resolve("prompt"), ":");
        assertThat(shell(joining + "2").out()).isEqualTo(alone);
        assertThat(shell(joining + "3").err()).contains("is 3, but MPI has 2 ranks");
        shell(GENERATE + "-tp 2 --model absent A").assertRefused("absent does not exist");
    }

    @Test
    @Tag("long")
    void aKilledRankGivesClientsAnErrorAndLeavesNoProcess() throws Exception {
        Cli served = shell(SERVER + """
                ask 7000 &
                client=$!
                running
                kill -KILL $(rank 1)
                wait $client
                wait $job || echo "failed"
                gone
                """);
        assertThat(served.out()).as(served.err()).contains("rank 1 has ended", " 503", "failed", "left []");
    }

    @Test
    @Tag("long")
    void anIdleServerSleepsAndCtrlCDrainsIt() throws Exception {
        Cli served = shell(SERVER + """
                ticks() { for p in $all; do cat /proc/$p/stat; done | awk '{sum += $14 + $15} END {print sum}'; }
                ask 8 >/dev/null
                sleep 10
                before=$(ticks); sleep 5; echo "ticks $(($(ticks) - before))" >"$WORK/idle"
                ask 600 &
                client=$!
                running
                kill -INT -- -$job
                wait $client
                gone
                """);
        assertThat(served.out()).as(served.err()).contains("\"completion_tokens\":600", " 200", "left []");
        // Of 500 for one core that spins.
        assertThat(Integer.parseInt(Files.readString(folder.resolve("idle")).replaceAll("\\D", "")))
                .isLessThan(50);
    }

    @Test
    @Tag("long")
    void aLauncherThatIsKilledOutrightLeavesNoProcess() throws Exception {
        assertThat(shell(SERVER + "kill -KILL $launcher; gone").out()).contains("left []");
    }
}
