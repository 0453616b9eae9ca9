package trunkline.gateway.io;

import java.util.concurrent.ThreadFactory;

/** Named daemon threads, so that none of ours keeps the JVM up. */
public final class Threads {
  private Threads() {}

  public static ThreadFactory named(String name) {
    return task -> {
      Thread thread = new Thread(task, "trunkline-" + name);
      thread.setDaemon(true);
      return thread;
    };
  }

  public static void start(String name, Runnable task) {
    named(name).newThread(task).start();
  }
}
