package javax.telephony;

/** Comes before the real one on the class path, so the gateway needs no hook for tests. */
public final class JtapiPeerFactory {
  private JtapiPeerFactory() {}

  public static JtapiPeer getJtapiPeer(String name) {
    return scripted.Script.peer();
  }
}
