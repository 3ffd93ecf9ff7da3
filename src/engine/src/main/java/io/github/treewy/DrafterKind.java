package io.github.treewy;

import java.util.Locale;

/** The built-in drafters. For one of your own, see {@link Drafter}. */
public enum DrafterKind {
    /** The draft model or block drafter if one is given, else the MTP head if there is one, merged with n-gram lookup in one tree. */
    AUTO,
    /** The checkpoint's multi-token prediction head. */
    MTP,
    /** What followed earlier occurrences of the text's last tokens. */
    NGRAM,
    /** A second, smaller model with the same vocabulary. */
    MODEL,
    /** Plain decoding. */
    NONE,
    /** A DFlash block drafter, given as the draft model. The demo models come with their own. */
    DFLASH;

    /** The name on the command line. */
    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
