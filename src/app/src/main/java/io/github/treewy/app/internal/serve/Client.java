package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.databind.JsonNode;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import org.eclipse.jetty.ee10.servlet.ServletContextRequest;
import org.eclipse.jetty.io.EndPoint;
import org.eclipse.jetty.io.IdleTimeout;
import org.eclipse.jetty.util.BufferUtil;

/** The connection of a request whose body has been read. A write blocks only that request's own thread. */
final class Client {
    private final HttpServletResponse response;
    private final EndPoint socket;
    private final ByteBuffer probe = BufferUtil.allocate(256);
    private boolean pipelined;
    private boolean streaming;

    Client(HttpServletRequest request, HttpServletResponse response) {
        this.response = response;
        socket = ServletContextRequest.getServletContextRequest(request)
                .getConnectionMetaData()
                .getConnection()
                .getEndPoint();
    }

    /**
     * Throws if the client has hung up. Jetty does not read while a request is handled, so it would notice only at a
     * write, and a queued or unstreamed request has none until its end.
     */
    void requirePresent() throws IOException {
        BufferUtil.clear(probe);
        int count = socket.fill(probe);
        if (count < 0) {
            throw new EOFException("the client hung up");
        }
        pipelined |= count > 0;
        // The client waits for us, which is not idleness.
        if (socket instanceof IdleTimeout timeout) {
            timeout.notIdle();
        }
    }

    void send(int status, JsonNode body) throws IOException {
        byte[] bytes = body.toString().getBytes(StandardCharsets.UTF_8);
        response.setStatus(status);
        response.setContentType("application/json");
        response.setContentLength(bytes.length);
        response.getOutputStream().write(bytes);
    }

    /** Whether an event has been sent, after which the status cannot change. */
    boolean streaming() {
        return streaming;
    }

    private void beginEvents() {
        streaming = true;
        response.setContentType("text/event-stream;charset=utf-8");
        response.setHeader("Cache-Control", "no-cache");
        response.setHeader("X-Accel-Buffering", "no");
    }

    /** Sends one server-sent event, whose data has no line break. */
    void event(Object data) throws IOException {
        if (!streaming) {
            beginEvents();
        }
        response.getOutputStream().write(("data: " + data + "\n\n").getBytes(StandardCharsets.UTF_8));
        response.flushBuffer();
    }

    /** Ends the reply. If the probe swallowed part of a pipelined request, closing tells the client to send it again. */
    void finish() throws IOException {
        response.getOutputStream().close();
        if (pipelined) {
            hangUp();
        }
    }

    void hangUp() {
        socket.close();
    }
}
