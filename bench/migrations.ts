/** How long `generate --from` takes on many migration files, from the start of the process to its end. */
import * as Fs from "node:fs"
import * as Path from "node:path"
import { root, run } from "../scripts/shell.ts"
import { median, type Part, printHead, printRow } from "./part.ts"

/** Six statements, as a small feature has. */
const migration = (n: number): string => `
create table t${n} (id bigint generated always as identity primary key, name text not null unique,
  parent bigint references t${Math.max(n - 1, 1)});
create index on t${n} (parent);
alter table t${n} add created_at timestamptz not null default now();
create function add${n}(name text) returns t${n} language plpgsql as $$
declare added t${n};
begin
  if name = '' then raise exception 'A name is needed'; end if;
  insert into t${n} (name) values (add${n}.name) returning * into added;
  return added;
end $$;
comment on function add${n} is 'Adds a row.';
grant select on t${n} to public;
`

/** Each has its own way with connections and transactions. */
const pathsByLayout: Record<string, (n: string) => string> = {
  "plain folder": (n) => `${n}.sql`,
  Flyway: (n) => `V${n}__add.sql`,
  Prisma: (n) => `${n}_add/migration.sql`,
  Supabase: (n) => `${n}_add.sql`
}

const directory = Path.join(root, ".scratch", "bench-migrations")

const secondsFor = (layout: string, count: number): string => {
  const from = Path.join(directory, layout === "Supabase" ? "supabase" : "db", "migrations")
  for (let n = 1; n <= count; n++) {
    const path = Path.join(from, pathsByLayout[layout]!(String(n).padStart(4, "0")))
    Fs.mkdirSync(Path.dirname(path), { recursive: true })
    Fs.writeFileSync(path, migration(n))
  }
  const times = Array.from({ length: 3 }, () => {
    const start = performance.now()
    run(root, process.execPath, "dist/cli/main.js", "generate", "--from", from, "--out", Path.join(directory, "out"))
    return performance.now() - start
  })
  Fs.rmSync(directory, { recursive: true })
  return `${(median(times) / 1000).toFixed(1)} s`
}

export const migrations: Part = {
  title: "loading migrations",
  run: () => {
    Fs.rmSync(directory, { recursive: true, force: true })
    printHead("layout", "1 file", "500 files")
    for (const layout of Object.keys(pathsByLayout)) printRow(layout, secondsFor(layout, 1), secondsFor(layout, 500))
  }
}
