/** The `tls-server-end-point` channel binding of RFC 5929: the server's certificate, hashed as it was for its signature. */
import { createHash } from "node:crypto"

const md5AndSha1 = ["2a864886f70d010104", "2a864886f70d010105", "2a8648ce3d0401", "2b0e03021a"]

/** By the object identifier of a signature algorithm, or of the hash in RSA-PSS, in DER. SHA-256 replaces weaker ones. */
const hashes = new Map(
  Object.entries({
    sha224: ["2a864886f70d01010e", "2a8648ce3d040301", "608648016503040204"],
    sha256: ["2a864886f70d01010b", "2a8648ce3d040302", "608648016503040201"].concat(md5AndSha1),
    sha384: ["2a864886f70d01010c", "2a8648ce3d040303", "608648016503040202"],
    sha512: ["2a864886f70d01010d", "2a8648ce3d040304", "608648016503040203"]
  }).flatMap(([hash, identifiers]) => identifiers.map((identifier) => [identifier, hash]))
)

const rsaPss = "2a864886f70d01010a"
const pssHashTag = 0xa0

/** The contents of each value in a run of DER. */
const valuesIn = (der: Buffer = Buffer.alloc(0)): Array<Buffer> => {
  const values: Array<Buffer> = []
  for (let at = 0; at + 1 < der.length;) {
    const lengthBytes = Math.max(0, der[at + 1]! - 0x80)
    const start = at + 2 + lengthBytes
    at = start + (lengthBytes === 0 ? der[at + 1]! : der.readUIntBE(at + 2, lengthBytes))
    values.push(der.subarray(start, at))
  }
  return values
}

const hashOf = (algorithm: Buffer | undefined): string | undefined => {
  const [identifier, parameters] = valuesIn(algorithm)
  const name = identifier?.toString("hex") ?? ""
  if (name !== rsaPss) return hashes.get(name)
  return parameters?.[0] === pssHashTag ? hashOf(valuesIn(valuesIn(parameters)[0])[0]) : "sha256"
}

/** There is none for a signature without a hash of its own, such as Ed25519. */
export const channelBindingOf = (certificate: Buffer): Buffer | undefined => {
  const [, signatureAlgorithm] = valuesIn(valuesIn(certificate)[0])
  const hash = hashOf(signatureAlgorithm)
  return hash === undefined ? undefined : createHash(hash).update(certificate).digest()
}
