import { execFileSync } from "node:child_process"

/** Writes `name.crt` and `name.key`. Further arguments go to `openssl req`. */
export const certificate = (directory: string, name: string, subject: string, ...extra: Array<string>): void => {
  const key = extra.includes("-newkey") ? [] : ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
  const files = ["-nodes", "-keyout", `${name}.key`, "-out", `${name}.crt`]
  execFileSync("openssl", ["req", "-x509", ...key, ...files, "-subj", `/CN=${subject}`, ...extra], {
    cwd: directory,
    stdio: "pipe"
  })
}

/** For a certificate that the one named `ca` signs. */
export const signedByCa = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
