package trunkline.gateway.link;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.SSLSocketFactory;
import javax.net.ssl.TrustManagerFactory;
import trunkline.gateway.io.Failure;
import trunkline.gateway.io.Fields;

/** Mutual TLS from PEM text. */
final class LinkTls {
  /** By name, because Cisco's jar installs security providers of its own. */
  private static final String PROVIDER = "SunJSSE";
  /** The key store exists only in memory, but insists on a password. */
  private static final char[] NO_PASSWORD = {};

  final String trusted;

  private final SSLSocketFactory factory;

  LinkTls(Fields pem) throws Failure {
    trusted = pem.text("ca");
    try {
      Certificate[] chain = certificates(pem.text("cert"));
      KeyStore identity = emptyStore();
      identity.setKeyEntry("gateway", privateKey(pem.text("key"), chain[0]), NO_PASSWORD, chain);
      KeyManagerFactory keys = KeyManagerFactory.getInstance("SunX509", PROVIDER);
      keys.init(identity, NO_PASSWORD);

      KeyStore authorities = emptyStore();
      for (Certificate ca : certificates(trusted)) {
        authorities.setCertificateEntry("ca" + authorities.size(), ca);
      }
      TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX", PROVIDER);
      trust.init(authorities);

      SSLContext context = SSLContext.getInstance("TLS", PROVIDER);
      context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
      factory = context.getSocketFactory();
    } catch (GeneralSecurityException | IOException | RuntimeException failure) {
      throw new Failure(Failure.Retry.NEVER, "Java cannot use the link's certificates (" + failure.getMessage()
          + "); link.ca and link.gateway need PEM certificates and an EC or RSA key");
    }
  }

  /** Shakes hands as the server. */
  SSLSocket accept(Socket socket) throws IOException {
    SSLSocket tls = (SSLSocket) factory.createSocket(socket, null, true);
    tls.setEnabledProtocols(new String[] {"TLSv1.3", "TLSv1.2"});
    tls.setNeedClientAuth(true);
    tls.startHandshake();
    return tls;
  }

  private static KeyStore emptyStore() throws GeneralSecurityException, IOException {
    KeyStore store = KeyStore.getInstance("JKS");
    store.load(null, null);
    return store;
  }

  private static Certificate[] certificates(String pem) throws GeneralSecurityException {
    return CertificateFactory.getInstance("X.509")
        .generateCertificates(new ByteArrayInputStream(pem.getBytes(StandardCharsets.UTF_8)))
        .toArray(new Certificate[0]);
  }

  /** The launcher has already turned the key into PKCS#8. */
  private static PrivateKey privateKey(String pem, Certificate certificate) throws GeneralSecurityException {
    byte[] der = Base64.getMimeDecoder().decode(pem.replaceAll("-----[A-Z ]+-----", ""));
    return KeyFactory.getInstance(certificate.getPublicKey().getAlgorithm())
        .generatePrivate(new PKCS8EncodedKeySpec(der));
  }
}
