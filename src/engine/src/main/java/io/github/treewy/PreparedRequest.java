package io.github.treewy;

import java.util.concurrent.CompletableFuture;

/**
 * A request that is tokenised and known to fit, so that several can be checked before any is submitted. Only this library
 * implements it, and it may gain methods.
 */
public interface PreparedRequest {
    int[] promptIds();

    /** See {@link TreeWy#submit}. Each call starts a generation of its own. */
    CompletableFuture<Generation> submit(GenerationListener listener);
}
