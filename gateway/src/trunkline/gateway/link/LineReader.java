package trunkline.gateway.link;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import trunkline.gateway.io.BadInput;

/** Cuts a stream into lines while holding no more than one frame's worth. */
final class LineReader {
  private final InputStream in;
  private final byte[] chunk = new byte[16 * 1024];
  private int start;
  private int end;
  private boolean skipping;

  LineReader(InputStream in) {
    this.in = in;
  }

  /** Null at the end. Throws {@link BadInput} as soon as a line is too long, and then skips the rest of it. */
  String next() throws IOException {
    ByteArrayOutputStream line = new ByteArrayOutputStream();
    while (true) {
      if (start == end) {
        start = 0;
        end = Math.max(0, in.read(chunk));
        if (end == 0) return null;
      }
      int stop = start;
      while (stop < end && chunk[stop] != '\n') stop++;
      if (!skipping) line.write(chunk, start, stop - start);
      boolean complete = stop < end;
      start = complete ? stop + 1 : end;
      if (line.size() > FrameLog.MAX_FRAME_BYTES) {
        skipping = !complete;
        throw new BadInput("a frame is over " + FrameLog.MAX_FRAME_BYTES + " bytes");
      }
      if (!complete) continue;
      if (!skipping) return line.toString(StandardCharsets.UTF_8);
      skipping = false;
    }
  }
}
