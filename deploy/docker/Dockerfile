# In the unpacked release archive, which has the static binary:
#   docker build --file deploy/docker/Dockerfile --tag broadfarm .

# With no shell, this is how to make an empty folder.
FROM scratch AS empty
WORKDIR /empty

FROM scratch
# A new volume takes its owner from the folder that it covers.
COPY --from=empty --chown=65532:65532 /empty /data
COPY --from=empty --chown=65532:65532 /empty /access
COPY LICENSE-* /licenses/
COPY broadfarm /usr/local/bin/broadfarm
USER 65532:65532
WORKDIR /data
EXPOSE 7420
ENTRYPOINT ["/usr/local/bin/broadfarm"]
