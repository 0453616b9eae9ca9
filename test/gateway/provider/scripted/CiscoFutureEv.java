package scripted;

/** An event of a release that the gateway has never heard of. */
public interface CiscoFutureEv extends javax.telephony.events.CallEv {}
