package trunkline.gateway.cti;

import com.cisco.jtapi.extensions.CiscoProvider;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import javax.telephony.MethodNotSupportedException;
import javax.telephony.Provider;
import javax.telephony.ResourceUnavailableException;
import javax.telephony.events.ProvEv;
import javax.telephony.events.ProvInServiceEv;
import javax.telephony.events.ProvOutOfServiceEv;
import javax.telephony.events.ProvShutdownEv;
import trunkline.gateway.io.Failure;
import trunkline.gateway.io.Fields;
import trunkline.gateway.io.Json;
import trunkline.gateway.io.Launcher;
import trunkline.gateway.link.FrameLog;
import trunkline.gateway.link.Refusal;

/** Keeps a provider open. JTAPI fails over by itself once it has logged in, but never retries a first login. */
public final class Session {
  private static final long FIRST_RETRY_MS = 1000;

  /** One provider, from login to shutdown. */
  final class Open {
    final CiscoProvider provider;
    final Observer observer = new Observer(relay, this::heard);
    final Lines lines;
    private final Semaphore changes = new Semaphore(0);
    private volatile boolean up;
    private volatile boolean shutDown;
    private volatile boolean updating = true;

    private Open(CiscoProvider provider) {
      this.provider = provider;
      lines = new Lines(provider, wanted, observer);
    }

    boolean isUpdating() {
      return updating;
    }

    /** On JTAPI's thread, so the work is left to {@link #watch}. */
    private synchronized void heard(ProvEv event) {
      if (event instanceof ProvInServiceEv) {
        up = true;
        Launcher.info("the provider is in service");
      } else if (event instanceof ProvOutOfServiceEv || event instanceof ProvShutdownEv) {
        if (up) Launcher.warn("the provider is out of service");
        up = false;
        shutDown |= event instanceof ProvShutdownEv;
        trouble = "the connection to CTI Manager was lost";
      }
      updating = true;
      if (changes.availablePermits() == 0) changes.release();
    }

    private void watch() throws InterruptedException {
      while (!shutDown && provider.getState() != Provider.SHUTDOWN) {
        // The time limit is what tries again the lines that would not open.
        changes.tryAcquire(retryMs, TimeUnit.MILLISECONDS);
        try {
          if (up) lines.update();
        } catch (ResourceUnavailableException | RuntimeException failure) {
          Launcher.warn("cannot list the lines, and will try again", "reason", failure.toString());
          continue;
        }
        synchronized (this) {
          updating = changes.availablePermits() > 0;
        }
      }
    }
  }

  final Relay relay;
  final List<String> wanted;

  private final Login login;
  private final long retryMs;
  private volatile Open open;
  private volatile String trouble = "the gateway is logging in";

  public Session(Fields cucm, FrameLog log) {
    relay = new Relay(log);
    wanted = cucm.texts("lines");
    login = new Login(cucm);
    retryMs = TimeUnit.SECONDS.toMillis(cucm.object("timers").whole("retrySeconds", 1));
  }

  /** Ends only by throwing. {@code failures} are the attempts that earlier processes made. */
  public void run(int failures) throws Failure, InterruptedException {
    Runtime.getRuntime().addShutdownHook(new Thread(() -> {
      if (open != null) Login.close(open.provider);
    }));
    while (true) {
      if (failures > 0) Thread.sleep(backOff(failures));
      try {
        serve(login.open(failures));
        failures = 1;
      } catch (Failure failure) {
        if (failure.retry == Failure.Retry.NEVER) throw failure;
        trouble = failure.getMessage();
        Launcher.warn(trouble, "retryInMs", backOff(++failures));
        if (failure.retry == Failure.Retry.IN_NEW_PROCESS) {
          Launcher.tell("restart", Json.object("failures", failures));
          throw failure;
        }
      }
    }
  }

  Open inService() throws Refusal {
    Open now = open;
    if (now != null && relay.isInService()) return now;
    throw new Refusal(Refusal.Code.UNAVAILABLE, "the provider is out of service: " + trouble);
  }

  private void serve(CiscoProvider provider) throws Failure, InterruptedException {
    Open now = new Open(provider);
    open = now;
    try {
      provider.addObserver(now.observer);
      now.watch();
      Launcher.warn("JTAPI shut the provider down; logging in again");
    } catch (ResourceUnavailableException | MethodNotSupportedException | RuntimeException failure) {
      throw new Failure(Failure.Retry.LATER, "cannot observe the provider: " + failure);
    } finally {
      Login.close(provider);
      open = null;
      if (relay.isInService()) relay.publish(List.of(Json.object("ev", "ProvShutdownEv")));
    }
  }

  private long backOff(int failures) {
    return Math.min(retryMs, FIRST_RETRY_MS << Math.min(failures - 1, 20));
  }
}
