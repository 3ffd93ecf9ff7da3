package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.model.internal.text.BpeTokenizer;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** Where a format keeps what concerns text. Each call reads the files anew. */
interface TextSource {
    Optional<BpeTokenizer> tokenizer();

    /** The Jinja source. */
    Optional<String> chatTemplate();

    /** The spellings of {@code bos_token}, {@code eos_token} and their kin, by those names. */
    Map<String, String> namedTokens(BpeTokenizer tokenizer);

    /** The ids that the files name as ends of text. */
    Set<Integer> endTokens();

    SamplingDefaults samplingDefaults();
}
