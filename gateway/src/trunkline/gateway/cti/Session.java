package trunkline.gateway.cti;

import java.util.List;
import java.util.concurrent.TimeUnit;
import javax.telephony.MethodNotSupportedException;
import javax.telephony.ResourceUnavailableException;
import trunkline.gateway.io.Failure;
import trunkline.gateway.io.Fields;
import trunkline.gateway.io.Json;
import trunkline.gateway.io.Launcher;
import trunkline.gateway.link.FrameLog;
import trunkline.gateway.link.Refusal;

/** Keeps a provider open. JTAPI fails over by itself once it has logged in, but never retries a first login. */
public final class Session {
  private static final long FIRST_RETRY_MS = 1000;
  /** How long a gateway that is giving up waits for a connector to take its alarm. */
  private static final long LAST_WORDS_MS = 3000;
  private static final String LOGGING_IN = "the gateway is logging in";

  final Relay relay;
  final Kept kept;
  final List<String> wanted;

  private final Fields cucm;
  private final FrameLog log;
  private final long retryMs;
  private volatile Open open;
  private volatile boolean closed;
  private volatile String trouble = LOGGING_IN;

  public Session(Fields cucm, FrameLog log) {
    this.cucm = cucm;
    this.log = log;
    relay = new Relay(log);
    kept = new Kept(cucm, relay);
    wanted = cucm.texts("lines");
    retryMs = TimeUnit.SECONDS.toMillis(cucm.object("timers").whole("retrySeconds", 1));
  }

  /** Ends only by throwing. Earlier processes made {@code failures} attempts, and the last ended as {@code why}. */
  public void run(int failures, String why) throws Failure, InterruptedException {
    Runtime.getRuntime().addShutdownHook(new Thread(() -> {
      Open last = open;
      if (last != null) Login.close(last.provider);
    }));
    if (why != null) report(Alarm.LOGIN_FAILED, why);
    while (true) {
      awaitReopening();
      if (failures > 0) Thread.sleep(backOff(failures));
      try {
        failures = serve(new Open(new Login(cucm).open(failures), cucm, relay, kept)) ? 0 : 1;
      } catch (Failure failure) {
        if (failure.retry == Failure.Retry.NEVER) {
          report(Alarm.LOGIN_REJECTED, failure.getMessage());
          log.awaitAcknowledged(LAST_WORDS_MS);
          Launcher.tell("rejected", Json.object());
          throw failure;
        }
        Launcher.warn(failure.getMessage(), "retryInMs", backOff(++failures));
        if (failure.retry == Failure.Retry.IN_NEW_PROCESS) {
          Launcher.tell("restart", Json.object("failures", failures));
          throw failure;
        }
        report(Alarm.LOGIN_FAILED, failure.getMessage());
      }
    }
  }

  public boolean isInService() {
    return open != null && !closed && relay.isInService();
  }

  Open inService() throws Refusal {
    Open now = loggedIn();
    if (relay.isInService()) return now;
    throw unavailable("the connection to CTI Manager is not up");
  }

  /** It works during a failover too. */
  void close() throws Refusal, InterruptedException {
    Open now;
    synchronized (this) {
      now = loggedIn();
      closed = true;
    }
    Launcher.info("closing the provider, as requested");
    now.end();
  }

  synchronized void reopen() {
    closed = false;
    notifyAll();
  }

  private Open loggedIn() throws Refusal {
    Open now = open;
    if (closed) throw unavailable("it was closed on request; openProvider opens it");
    if (now == null) throw unavailable(trouble);
    return now;
  }

  /** True if the provider was closed on request. */
  private boolean serve(Open now) throws Failure, InterruptedException {
    open = now;
    trouble = LOGGING_IN;
    try {
      if (now.serve(retryMs)) return true;
      Launcher.warn("JTAPI shut the provider down; logging in again");
      return false;
    } catch (ResourceUnavailableException | MethodNotSupportedException | RuntimeException failure) {
      throw new Failure(Failure.Retry.LATER, "cannot observe the provider: " + failure);
    } finally {
      open = null;
    }
  }

  private synchronized void awaitReopening() throws InterruptedException {
    while (closed) wait();
  }

  private void report(Alarm alarm, String message) {
    trouble = message;
    relay.alarm(alarm, message);
  }

  private static Refusal unavailable(String why) {
    return new Refusal(Refusal.Code.UNAVAILABLE, "the provider is out of service: " + why);
  }

  private long backOff(int failures) {
    return Math.min(retryMs, FIRST_RETRY_MS << Math.min(failures - 1, 20));
  }
}
