package io.github.treewy.tests.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The launcher with SDKs as users get them, made of links to the installed one. */
class SdkLauncherTest {
    @TempDir
    Path folder;

    /** A fresh SDK, in a folder with a space, which declares this version and has only the template of its argfile. */
    private Cli withSdk(String version, String lines) throws Exception {
        assumeTrue(System.getenv("TORNADOVM_HOME") != null, "there is no TornadoVM SDK: TORNADOVM_HOME is not set");
        return new Shell(folder).run("VERSION=" + version + "\n" + """
                real=$TORNADOVM_HOME
                export TORNADOVM_HOME="$WORK/an sdk" TREEWY_CACHE=$WORK/cache
                mkdir -p "$TORNADOVM_HOME/etc"
                ln -sfn "$real/share" "$TORNADOVM_HOME/share"
                cp -rsf "$real/lib" "$TORNADOVM_HOME"
                cp "$real/tornado-argfile.template" "$TORNADOVM_HOME"
                cp "$real/etc/tornado.backend" "$TORNADOVM_HOME/etc"
                echo "version=$VERSION" >"$TORNADOVM_HOME/etc/tornado.release"
                """ + lines);
    }

    @Test
    void aFreshSdkNeedsNoArgfileAndPrintsNoWarning() throws Exception {
        Cli devices = withSdk("5.2.0-jdk25", "treewy devices");
        assertThat(devices.out()).as(devices.err()).contains("\ntornado ");
        assertThat(devices.err()).doesNotContain("WARNING");
    }

    @ParameterizedTest
    @ValueSource(strings = {"5.1.0-jdk25", "5.2.0-jdk21"})
    void anOlderSdkIsRefusedWithTheCommandForTheTestedOne(String version) throws Exception {
        withSdk(version, "treewy generate A --backend tornado").assertRefused("sdk install tornadovm 5.2.0-jdk25-cuda");
    }

    @Test
    void anSdkThatStopsTheJvmIsRefusedOrPassedOver() throws Exception {
        String broken = "echo --add-modules=absent >>\"$TORNADOVM_HOME/tornado-argfile.template\"\n";
        withSdk("8.2.0-jdk21", broken + "treewy generate A --backend tornado")
                .assertRefused("sdk install tornadovm 5.2.0-jdk25-cuda");
        assertThat(withSdk("8.2.0-jdk21", broken + "treewy devices").out()).contains("\ncpu ");
    }

    @Test
    void theLibrariesOfAnotherSdkAreRefused() throws Exception {
        withSdk("5.2.0-jdk25", "TREEWY_JAVA_OPTS=-Djava.library.path=$real/lib treewy generate A --backend tornado")
                .assertRefused("but its libraries from");
    }

    @Test
    @Tag("long")
    void aNewerSdkRunsOnceEveryKernelHasGivenItsKnownAnswer() throws Exception {
        String generate = "treewy generate ROMEO: --max-tokens 3 --drafter none --backend ";
        Cli first = withSdk("8.2.0-jdk25", generate + "tornado");
        assertThat(first.out())
                .isNotBlank()
                .isEqualTo(new Shell(folder).run(generate + "cpu").out());
        assertThat(first.err()).contains("Checking every kernel", "8.2.0-jdk25 gave the known answers but is untested");
        assertThat(withSdk("8.2.0-jdk25", generate + "tornado").err())
                .contains("untested")
                .doesNotContain("Checking");
    }
}
