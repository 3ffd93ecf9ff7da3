package io.github.treewy.tests.release;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.github.treewy.ChatMessage;
import io.github.treewy.Prompt;
import io.github.treewy.TreeWy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.tests.engine.Fixture;
import japicmp.cmp.JApiCmpArchive;
import japicmp.cmp.JarArchiveComparator;
import japicmp.cmp.JarArchiveComparatorOptions;
import japicmp.model.AccessModifier;
import japicmp.model.JApiChangeStatus;
import japicmp.model.JApiClass;
import japicmp.model.JApiCompatibility;
import japicmp.model.JApiCompatibilityChangeType;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.URISyntaxException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.spi.ToolProvider;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** japicmp on the public packages of the latest release, built from its commit, and those of this tree. */
class PublicApiTest {
    /** The latest release. */
    private static final String RELEASE = "2adabf2";

    private static final List<String> SOURCES = List.of("src/core", "hybrid-model", "src/engine");

    /** Their Javadoc says that only this library implements them, and that they may gain methods. */
    private static final Set<String> NOT_FOR_USERS_TO_IMPLEMENT = Set.of("Generation", "Round", "Verification");

    @TempDir
    Path folder;

    @Test
    void whatCompiledAndLinkedAgainstTheReleaseStillDoes() throws Exception {
        assumeTrue(
                Files.exists(Fixture.ROOT.resolve(".git")),
                "this is not a git checkout, so the release cannot be built");
        Path archive = folder.resolve("release.zip");
        List<String> command = new ArrayList<>(List.of("git", "archive", "--output", archive.toString(), RELEASE));
        SOURCES.forEach(module -> command.add(module + "/src/main/java"));
        Process git = new ProcessBuilder(command)
                .directory(Fixture.ROOT.toFile())
                .redirectErrorStream(true)
                .start();
        String said = new String(git.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        assertThat(git.waitFor())
                .as("%s; a shallow clone needs `git fetch --unshallow`", said)
                .isZero();
        Path sources = Files.createDirectory(folder.resolve("sources"));
        tool("jar", "--extract", "--file", archive.toString(), "--dir", sources.toString());

        List<JApiClass> classes =
                compare(List.of(jarOf(sources)), List.of(jarHolding(TreeWy.class), jarHolding(DraftTree.class)));
        assertThat(classes)
                .extracting(JApiClass::getFullyQualifiedName)
                .contains("io.github.treewy.TreeWy", "io.github.treewy.core.TreeKernels");
        assertThat(breaks(classes)).isEmpty();
    }

    /** japicmp does not see a new component or case, which would stop this from compiling. */
    @Test
    void patternsOverTheReleasesRecordsStillMatch() {
        String found = switch (Prompt.chat(ChatMessage.user("a"))) {
            case Prompt.Text(String text) -> text;
            case Prompt.Tokens(List<Integer> ids) -> ids.toString();
            case Prompt.Chat(List<ChatMessage> messages, Boolean _) ->
                messages.getFirst() instanceof ChatMessage(String role, String content) ? role + content : "";
        };
        assertThat(found).isEqualTo("usera");
    }

    @Test
    void aRemovedMethodIsABreakAndAnAddedOneIsNot() throws IOException {
        Path before = jarOf(source("before", "public void kept() {} public void gone() {}"));
        Path after = jarOf(source("after", "public void kept() {}"));
        assertThat(breaks(compare(List.of(before), List.of(after))))
                .containsExactly("io.github.treewy.Sample.gone: METHOD_REMOVED");
        assertThat(breaks(compare(List.of(after), List.of(before)))).isEmpty();
    }

    private static List<JApiClass> compare(List<Path> before, List<Path> after) {
        JarArchiveComparatorOptions options = new JarArchiveComparatorOptions();
        options.setAccessModifier(AccessModifier.PROTECTED);
        options.getIgnoreMissingClasses().setIgnoreAllMissingClasses(true);
        return new JarArchiveComparator(options)
                .compare(archives(before), archives(after)).stream()
                        .filter(type -> !type.getFullyQualifiedName().contains(".internal."))
                        .filter(type -> type.getChangeStatus() != JApiChangeStatus.NEW)
                        .toList();
    }

    private static List<String> breaks(List<JApiClass> classes) {
        List<String> found = new ArrayList<>();
        for (JApiClass type : classes) {
            String name = type.getFullyQualifiedName();
            Map<JApiCompatibility, String> parts = new LinkedHashMap<>();
            parts.put(type, name);
            parts.put(type.getSuperclass(), name);
            type.getInterfaces().forEach(it -> parts.put(it, name));
            type.getConstructors().forEach(it -> parts.put(it, name + ".<init>"));
            type.getMethods().forEach(it -> parts.put(it, name + "." + it.getName()));
            type.getFields().forEach(it -> parts.put(it, name + "." + it.getName()));
            boolean mayGrow = NOT_FOR_USERS_TO_IMPLEMENT.contains(name.substring(name.lastIndexOf('.') + 1));
            parts.forEach((part, where) -> part.getCompatibilityChanges().stream()
                    .filter(change -> !change.isBinaryCompatible() || !change.isSourceCompatible())
                    .filter(change ->
                            !(mayGrow && change.getType() == JApiCompatibilityChangeType.METHOD_ADDED_TO_INTERFACE))
                    .forEach(change -> found.add(where + ": " + change.getType())));
        }
        return found;
    }

    private static List<JApiCmpArchive> archives(List<Path> jars) {
        return jars.stream().map(jar -> new JApiCmpArchive(jar.toFile(), "0")).toList();
    }

    private Path source(String name, String members) throws IOException {
        Path sources = Files.createDirectory(folder.resolve(name));
        Files.writeString(
                sources.resolve("Sample.java"), "package io.github.treewy; public class Sample {" + members + "}");
        return sources;
    }

    private Path jarOf(Path sources) throws IOException {
        Path classes = Files.createTempDirectory(folder, "classes");
        try (Stream<Path> files = Files.walk(sources)) {
            Stream<String> flags = Stream.of(
                    "-proc:none",
                    "-nowarn",
                    "--add-modules=jdk.incubator.vector",
                    "-cp",
                    System.getProperty("java.class.path"),
                    "-d",
                    classes.toString());
            tool(
                    "javac",
                    Stream.concat(flags, files.map(Path::toString).filter(file -> file.endsWith(".java")))
                            .toArray(String[]::new));
        }
        return packed(classes);
    }

    private Path jarHolding(Class<?> type) throws URISyntaxException, IOException {
        Path home =
                Path.of(type.getProtectionDomain().getCodeSource().getLocation().toURI());
        return Files.isDirectory(home) ? packed(home) : home;
    }

    private Path packed(Path classes) throws IOException {
        Path jar = Files.createTempDirectory(folder, "jar").resolve("classes.jar");
        tool("jar", "--create", "--no-compress", "--file", jar.toString(), "-C", classes.toString(), ".");
        return jar;
    }

    private static void tool(String name, String... arguments) {
        StringWriter said = new StringWriter();
        PrintWriter to = new PrintWriter(said, true);
        assertThat(ToolProvider.findFirst(name).orElseThrow().run(to, to, arguments))
                .as("%s", said)
                .isZero();
    }
}
