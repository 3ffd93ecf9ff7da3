package io.github.treewy.model.internal.stack;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Set;
import org.junit.jupiter.api.Test;

class DraftVocabularyTest {
    @Test
    void qwensSpecialTokensFollowTheCommonOnes() {
        DraftVocabulary vocabulary = DraftVocabulary.of(32_768, Set.of(5, 248_046, 248_044, 248_069, 999_999), 248_320);
        assertThat(vocabulary.runs())
                .containsExactly(new DraftVocabulary.Run(0, 32_768), new DraftVocabulary.Run(248_044, 26));
        assertThat(vocabulary.token(32_767)).isEqualTo(32_767);
        assertThat(vocabulary.token(32_770)).isEqualTo(248_046);
    }
}
