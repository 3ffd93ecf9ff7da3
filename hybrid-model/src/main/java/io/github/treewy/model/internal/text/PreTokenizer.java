package io.github.treewy.model.internal.text;

import java.text.Normalizer;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Normalises text and cuts it into the words within which merges apply. Each pattern cuts the pieces of the one before;
 * both its matches and what lies between them are kept.
 */
record PreTokenizer(List<Normalizer.Form> forms, List<Pattern> patterns) {
    // The published patterns define the vocabularies, so they must be these to the letter.
    static final String GPT2 = "'s|'t|'re|'ve|'m|'ll|'d| ?\\p{L}+| ?\\p{N}+| ?[^\\s\\p{L}\\p{N}]+|\\s+(?!\\S)|\\s+";
    static final String QWEN2 = qwen("\\p{L}");
    static final String QWEN35 = qwen("\\p{L}\\p{M}");

    private static String qwen(String letters) {
        return "(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\\r\\n\\p{L}\\p{N}]?[" + letters + "]+|\\p{N}| ?[^\\s" + letters
                + "\\p{N}]+[\\r\\n]*|\\s*[\\r\\n]+|\\s+(?!\\S)|\\s+";
    }

    static Pattern compile(String regex) {
        return Pattern.compile(regex, Pattern.UNICODE_CHARACTER_CLASS);
    }

    void split(String text, Consumer<String> words) {
        String normal = text;
        for (Normalizer.Form form : forms) {
            normal = CombiningMarks.normalise(normal, form);
        }
        split(normal, 0, words);
    }

    private void split(String text, int level, Consumer<String> words) {
        if (text.isEmpty()) {
            return;
        }
        if (level == patterns.size()) {
            words.accept(text);
            return;
        }
        int done = 0;
        for (Matcher match = patterns.get(level).matcher(text); match.find(); done = match.end()) {
            split(text.substring(done, match.start()), level + 1, words);
            split(match.group(), level + 1, words);
        }
        split(text.substring(done), level + 1, words);
    }
}
