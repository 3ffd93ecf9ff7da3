package io.github.treewy.tests.release;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.tests.engine.Fixture;
import java.io.IOException;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;

/** The fields of a JSON document, as paths such as {@code rounds[].error}. */
public final class JsonFields {
    private JsonFields() {}

    public static Set<String> of(JsonNode document) {
        Set<String> paths = new TreeSet<>();
        collect(document, "", paths);
        return paths;
    }

    /** By command, the paths in {@code tests/release/json-fields.txt}. */
    public static Map<String, List<String>> ofTheRelease() throws IOException {
        Map<String, List<String>> fields = new LinkedHashMap<>();
        String[] blocks = Files.readString(Fixture.ROOT.resolve("tests/release/json-fields.txt"))
                .split("(?m)^\\$ ", -1);
        for (String block : Arrays.asList(blocks).subList(1, blocks.length)) {
            String[] parts = block.split("\n", 2);
            fields.put(parts[0], List.of(parts[1].strip().split("\\s+", -1)));
        }
        return fields;
    }

    private static void collect(JsonNode node, String path, Set<String> paths) {
        paths.add(path);
        if (node.isArray()) {
            paths.add(path + "[]");
            node.forEach(element -> collect(element, path + "[]", paths));
        }
        node.properties()
                .forEach(
                        field -> collect(field.getValue(), (path.isEmpty() ? "" : path + ".") + field.getKey(), paths));
    }
}
