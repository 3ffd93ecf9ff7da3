package io.github.treewy.lab.internal.cuda;

import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;

/** A process that answers each line of its standard input with a line, and ends when that input does. */
final class ChildProcess implements AutoCloseable {
    private final Process process;
    private final Path errors;

    /** The child died. The message is what it wrote to standard error, such as a sanitizer's report. */
    static final class Failure extends IllegalStateException {
        private static final long serialVersionUID = 1L;

        Failure(String message, Throwable cause) {
            super(message, cause);
        }
    }

    ChildProcess(Scratch scratch, Object... command) {
        errors = scratch.fresh("errors.txt");
        try {
            process = new ProcessBuilder(Tools.words(command))
                    .redirectError(errors.toFile())
                    .start();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Sends a line and the bytes that follow it, without waiting. */
    void send(String line, byte... bytes) {
        try {
            process.getOutputStream().write((line + "\n").getBytes(StandardCharsets.UTF_8));
            process.getOutputStream().write(bytes);
            process.getOutputStream().flush();
        } catch (IOException e) {
            throw failure(e);
        }
    }

    String answer() {
        ByteArrayOutputStream line = new ByteArrayOutputStream();
        try {
            DataInputStream in = new DataInputStream(process.getInputStream());
            for (byte next = in.readByte(); next != '\n'; next = in.readByte()) {
                line.write(next);
            }
        } catch (IOException e) {
            throw failure(e);
        }
        return line.toString(StandardCharsets.UTF_8).strip();
    }

    String ask(String line, byte... bytes) {
        send(line, bytes);
        return answer();
    }

    /** The bytes that follow an answer. */
    byte[] bytes(int count) {
        byte[] bytes = new byte[count];
        try {
            new DataInputStream(process.getInputStream()).readFully(bytes);
        } catch (IOException e) {
            throw failure(e);
        }
        return bytes;
    }

    @Override
    public void close() {
        process.destroyForcibly().onExit().join();
    }

    private Failure failure(IOException cause) {
        int code = process.onExit().join().exitValue();
        return new Failure(Scratch.read(errors).strip() + " (exit code " + code + ")", cause);
    }
}
