/** How long `generate` takes with both inferences, on routines that read, write, raise and call one another. */
import * as Fs from "node:fs"
import * as Path from "node:path"
import pg from "pg"
import { root, run } from "../scripts/shell.ts"
import { median, type Part, printHead, printRow } from "./part.ts"

const shared = `
  create table tenant (id int primary key, open bool not null);
  create function fail(reason text) returns void language plpgsql as $$ begin raise exception '%', reason; end $$;
  create function require_open(p_tenant int) returns void language plpgsql as $$ begin
    if not exists (select from tenant where id = p_tenant and open) then raise exception 'Tenant is closed'; end if;
  end $$;
  create function stamp() returns trigger language plpgsql as $$ begin
    if old.quantity = 0 then raise exception '% is closed', tg_table_name; end if;
    new.changed_at := now();
    return new;
  end $$;`

const routinesPerTable = 5

/** A table with four constraints and a trigger, and its routines. Each table adds three messages of its own. */
const tableSql = (i: number): string => `
  create table item${i} (
    id int generated always as identity primary key, tenant int not null references tenant, code text not null unique,
    quantity int not null default 1 check (quantity >= 0), note text, changed_at timestamptz
  );
  create trigger stamp before update on item${i} for each row execute function stamp();
  create function list${i}(p_tenant int) returns table (id int, code text, note text, open bool) language sql stable as $$
    select i.id, i.code, coalesce(i.note, ''), t.open from item${i} i left join tenant t on t.id = i.tenant
    where i.tenant = p_tenant order by i.code $$;
  create function get${i}(p_id int) returns item${i} language plpgsql stable as $$ declare found_item item${i}; begin
    select * into found_item from item${i} where id = p_id;
    if not found then raise exception 'Item${i} % does not exist', p_id; end if;
    return found_item;
  end $$;
  create function add${i}(p_tenant int, p_code text, p_note text default null) returns int language plpgsql as $$
  declare new_id int; begin
    perform require_open(p_tenant);
    insert into item${i} (tenant, code, note) values (p_tenant, p_code, p_note) returning id into new_id;
    return new_id;
  exception when unique_violation then perform fail('Code of item${i} is taken');
  end $$;
  create function take${i}(p_id int, p_count int) returns int language plpgsql as $$
  declare item item${i} := get${i}(p_id); begin
    perform require_open(item.tenant);
    if item.quantity < p_count then
      raise exception 'ITEM${i}_IS_SHORT' using detail = jsonb_build_object('short', p_count - item.quantity)::text;
    end if;
    update item${i} set quantity = quantity - p_count where id = p_id;
    return item.quantity - p_count;
  end $$;
  create function remove${i}(p_id int) returns bigint language sql as $$
    with gone as (delete from item${i} where id = p_id returning 1) select count(*) from gone $$;`

const generation = async (url: string): Promise<void> => {
  const directory = Path.join(root, ".scratch", "generation")
  const config = Path.join(directory, "simpycity.config.json")
  Fs.mkdirSync(directory, { recursive: true })
  Fs.writeFileSync(config, JSON.stringify({ out: "db", infer: { errors: true, nulls: true }, stripPrefixes: ["p_"] }))

  // The generator reads the whole catalog, so the other parts' routines would count too.
  const server = new pg.Pool({ connectionString: url })
  await server.query("create database generation")
  const dsn = Object.assign(new URL(url), { pathname: "/generation" }).toString()
  const database = new pg.Pool({ connectionString: dsn })
  const generate = (): number => {
    Fs.rmSync(Path.join(directory, "db"), { recursive: true, force: true })
    const start = performance.now()
    run(root, process.execPath, "dist/cli/main.js", "generate", "--config", config, "--dsn", dsn)
    return (performance.now() - start) / 1000
  }

  printHead("routines", "tables", "`generate` with both inferences", "against a tenth of the routines")
  await database.query(shared)
  let [tables, before] = [0, 0]
  for (const routines of [200, 2000, 20_000]) {
    for (; tables < routines / routinesPerTable; tables++) await database.query(tableSql(tables))
    await database.query("analyze")
    const seconds = median([generate(), generate(), generate()])
    printRow(routines, tables, `${seconds.toFixed(1)} s`, before === 0 ? "" : `${(seconds / before).toFixed(1)}×`)
    before = seconds
  }
  await database.end()
  await server.query("drop database generation")
  await server.end()
  Fs.rmSync(directory, { recursive: true })
}

export const inferring: Part = { title: "generation with inference", run: generation }
