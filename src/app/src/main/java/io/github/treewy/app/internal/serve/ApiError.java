package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.core.BadInputException;
import org.jspecify.annotations.Nullable;

/** A request that gets no answer, and OpenAI's error body for it. */
final class ApiError extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final int status;
    private final @Nullable String code;
    private final @Nullable String parameter;

    ApiError(int status, @Nullable String code, @Nullable String parameter, String message) {
        super(message, null, false, false);
        this.status = status;
        this.code = code;
        this.parameter = parameter;
    }

    static ApiError invalid(@Nullable String parameter, String message) {
        return new ApiError(400, "invalid_value", parameter, message);
    }

    static ApiError unsupported(String parameter, String remedy) {
        return new ApiError(400, "unsupported_parameter", parameter, "'" + parameter + "' is not supported; " + remedy);
    }

    static ApiError shuttingDown() {
        return new ApiError(503, "shutting_down", null, "the server is shutting down; try another replica");
    }

    static ApiError engineFailed(Throwable cause) {
        String why = cause instanceof BadInputException
                ? cause.getMessage()
                : "the engine has failed; its log has the cause";
        return new ApiError(503, "engine_failed", null, String.valueOf(why));
    }

    static ApiError internal() {
        return new ApiError(500, null, null, "the server failed on this request; its log has the cause");
    }

    int status() {
        return status;
    }

    ObjectNode body() {
        ObjectNode body = JsonNodeFactory.instance.objectNode();
        body.putObject("error")
                .put("message", getMessage())
                .put(
                        "type",
                        status >= 500 ? "server_error" : status == 429 ? "rate_limit_error" : "invalid_request_error")
                .put("param", parameter)
                .put("code", code);
        return body;
    }
}
