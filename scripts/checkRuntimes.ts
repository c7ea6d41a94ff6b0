/** Runs a generated client on Bun and Deno, in bundles for a server, and in a bundle for a browser. */
import { type BuildOptions, buildSync } from "esbuild"
import { doesNotThrow, match, strictEqual, throws } from "node:assert"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { runInNewContext } from "node:vm"
import pg from "pg"
import { certificate, signedByCa } from "../test/support/certificates.ts"
import { installation, startServer } from "../test/support/postgres.ts"
import { root, run, temporaryFolder, write } from "./shell.ts"

// Deno would otherwise look for a newer version of itself.
process.env["DENO_NO_UPDATE_CHECK"] = "1"

const manifest = JSON.parse(Fs.readFileSync(Path.join(root, "package.json"), "utf8"))
const project = temporaryFolder()
const read = (file: string): string => Fs.readFileSync(Path.join(project, file), "utf8")

const install = (): void => {
  run(root, "npm", "pack", "--pack-destination", project)
  const simpycity = `file:${Fs.readdirSync(project)[0]}`
  const peers = ["effect", "@effect/sql-pg", "@electric-sql/pglite"].map((name) => [
    name,
    manifest.devDependencies[name]
  ])
  write(project, "package.json", {
    type: "module",
    dependencies: { ...Object.fromEntries(peers), simpycity, bun: "1.5.0", deno: "2.9.6" },
    allowScripts: { bun: true, deno: true }
  })
  run(project, "npm", "install")
  Fs.cpSync(Path.join(root, "scripts/runtimes"), project, { recursive: true })
  run(project, "npx", "simpycity", "generate")
}

/** For a browser, esbuild refuses a `node:` module. The script gives its `result` with none of Node's own globals. */
const runInPage = (options: BuildOptions, answers: Array<Response> = []): unknown => {
  const { outputFiles } = buildSync({ ...options, absWorkingDir: project, bundle: true, write: false })
  const text = { ArrayBuffer, TextDecoder, TextEncoder, Uint8Array }
  const http = { AbortController, FormData, Headers, URL, URLSearchParams, fetch: async () => answers.shift() }
  const time = { clearTimeout, performance, queueMicrotask, setTimeout }
  // As under a Content Security Policy.
  const noEval = { contextCodeGeneration: { strings: false } }
  return runInNewContext(`${outputFiles[0]!.text}; result`, { ...text, ...http, ...time }, noEval)
}

const checkBrowser = async (): Promise<void> => {
  const answers = [
    Response.json({ id: 1, name: "ada", points: "9007199254740993", joined: "2020-01-02T03:04:05.678901Z" }),
    Response.json({ _tag: "Reserved", message: "admin is reserved" }, { status: 409 })
  ]
  const result = await runInPage({ entryPoints: ["browser.js"], minify: true }, answers)
  match(String(result), /^true\n9007199254740993\ntrue\nadmin is reserved\nbob\n.*bundled for a browser/)

  // A development server drops no unused code, so each module must load whole.
  for (const path of Object.keys(manifest.exports).filter((name) => /^\.(?:\/[A-Z]\w+)?$/.test(name))) {
    const contents = `import * as all from "simpycity${path.slice(1)}"; globalThis.result = all`
    const whole = { stdin: { contents, resolveDir: project }, treeShaking: false, ignoreAnnotations: true }
    doesNotThrow(() => runInPage(whole), path)
  }
  console.log("A bundle for a browser has the models and errors.")
}

const finishes = (cwd: string, command: string, ...args: ReadonlyArray<string>): void =>
  strictEqual(run(cwd, command, ...args), "done\n")

const checkRuntime = (
  name: string,
  dsn: string,
  allowed: Readonly<Record<string, ReadonlyArray<string>>> = {}
): void => {
  const binary = `node_modules/.bin/${name}`
  const start = (use: string): ReadonlyArray<string> => [
    "run",
    ...(allowed[use] ?? []).map((what) => `--allow-${what}`)
  ]
  finishes(project, binary, ...start("server"), "server.js", dsn)
  finishes(project, binary, ...start("embedded"), "embedded.js", `data-${name}`)
  run(project, binary, ...start("generate"), "node_modules/simpycity/dist/cli/main.js", "generate", "--check")
  console.log(`${name} generates, and runs on a server and embedded.`)
}

/** Runs away from the project, with no package but those that the bundle is said to need. */
const checkBundle = (format: "esm" | "cjs", dsn: string): void => {
  const deployed = temporaryFolder()
  const copy = (path: string): void =>
    Fs.cpSync(Path.join(project, path), Path.join(deployed, path), { recursive: true })
  const bundle = (entry: string): string => {
    const outfile = Path.join(deployed, `${entry}.${format === "esm" ? "mjs" : "cjs"}`)
    buildSync({
      absWorkingDir: project,
      entryPoints: [entry],
      bundle: true,
      platform: "node",
      format,
      outfile
    })
    return outfile
  }
  for (const file of ["schema.sql", "ca.crt", "other.crt"]) copy(file)
  finishes(deployed, process.execPath, bundle("server.js"), dsn)
  const embedded = bundle("embedded.js")
  throws(() => finishes(deployed, process.execPath, embedded, "data"), /SqlError.*npm install @electric-sql/)
  copy("node_modules/@electric-sql")
  finishes(deployed, process.execPath, embedded, "data")
  console.log(`A bundle in the format ${format} runs on a server and embedded.`)
}

/** The password needs SASLprep, and the login TLS with a verified certificate and channel binding. */
const withServer = async (use: (dsn: string) => void): Promise<void> => {
  certificate(project, "ca", "test authority")
  certificate(project, "other", "other authority")
  certificate(project, "server", "localhost", ...signedByCa, "-addext", "subjectAltName=DNS:localhost")
  const hba = "host all postgres samehost trust\nhostssl all web samehost scram-sha-256"
  const files = { "pg_hba.conf": hba, "server.crt": read("server.crt"), "server.key": read("server.key") }
  const password = "ca\u00adfe\u0301"
  const binaries = await installation()
  const server = await startServer(binaries.directory, { files, settings: { ssl: "on" } })
  try {
    const admin = new pg.Client(server.url)
    await admin.connect()
    await admin.query(`create user web superuser password '${password}'`).finally(() => admin.end())
    use(`host=localhost hostaddr=127.0.0.1 port=${server.port} dbname=postgres user=web password=${password}
      sslmode=verify-full sslrootcert=ca.crt channel_binding=require target_session_attrs=read-write`)
  } finally {
    await server.remove()
    binaries.remove()
  }
}

install()
await checkBrowser()
await withServer((dsn) => {
  checkRuntime("bun", dsn)
  checkRuntime("deno", dsn, {
    server: ["env", "read", "net"],
    embedded: ["env", "read", "write"],
    generate: ["all"]
  })
  checkBundle("esm", dsn)
  checkBundle("cjs", dsn)
})
