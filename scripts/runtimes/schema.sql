create schema app;
create table app.users (id serial primary key, name text not null unique, points int8 not null, joined timestamptz not null);

create function app.sign_up(name text) returns app.users language plpgsql as $$
declare created app.users;
begin
  if name = 'admin' then raise exception 'Reserved::% is reserved', name; end if;
  insert into app.users values (default, name, 2 ^ 62, '2020-01-02 03:04:05.678901Z') returning * into created;
  return created;
end $$;

create function app.everybody() returns setof app.users language sql stable as 'select * from app.users order by id';

create function app.name_of(id int) returns text language sql stable as 'select name from app.users u where u.id = $1';
